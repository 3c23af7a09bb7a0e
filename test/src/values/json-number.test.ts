import { expect, test } from 'vitest';
import { integerAt } from '../../../src/columns/column.js';
import { ColumnBuilder } from '../../../src/columns/column-builder.js';
import { Cell } from '../../../src/values/cell.js';
import { JsonNumberReader } from '../../../src/values/json-number.js';
import { skipJsonValue } from '../../../src/values/json-syntax.js';
import { exactReader } from '../../../src/values/numbers.js';
import { dice } from '../../support/random.js';

test.for(['int32', 'int64', 'uint64', 'decimal(4,2)', 'decimal(18,6)', 'decimal(38,10)', 'decimal(20,20)'])(
  'what the short cut stores as %s, the long way stores too',
  (type) => {
    const { pick, some, chance } = dice(1);
    const digits = (most) => some(most, () => pick('00123456789')).join('');
    let takenCount = 0;
    for (let count = 0; count < 5000; count++) {
      const whole = chance(0.1) ? pick(['2147483647', '2147483648', '2147483649', '']) : digits(pick([2, 17]));
      const text =
        pick(['', '', '-']) + whole + pick(['', '', '.', `.${digits(3)}`]) + pick(['', '', ',', '}', 'e1', 'E']);
      // A digit follows the record, and must not be read.
      const [bytes, end] = [Buffer.from(`${text}7`), text.length];
      const [quick, slow] = [new ColumnBuilder(type, 1), new ColumnBuilder(type, 1)];
      const numberEnd = JsonNumberReader.into(quick).read(bytes, 0, end);
      expect(quick.isSet, text).toBe(numberEnd >= 0);
      if (numberEnd < 0) continue;
      expect(numberEnd, text).toBe(skipJsonValue(bytes, 0, end));
      expect(exactReader(type)(Cell.Number, bytes, 0, numberEnd, slow), text).toBeUndefined();
      for (const builder of [quick, slow]) builder.finishRow();
      expect(integerAt(quick.build(), 0), text).toBe(integerAt(slow.build(), 0));
      takenCount++;
    }
    expect(takenCount > 100).toBe(type !== 'decimal(20,20)');
  },
);
