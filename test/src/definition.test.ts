import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { tableJsonSchema } from '../../schemas/table-definition.js';
import { parseDefinition } from '../../src/schema/schema.js';

const valid = { time: 'ts', columns: { ts: 'timestamp', id: 'int64', body: 'json' } };

test('fills in the defaults, and spells types one way', () => {
  expect(parseDefinition({ time: 'ts', columns: { ts: 'TIMESTAMP', price: 'Decimal(18, 2)' } })).toMatchObject({
    name: 'events',
    columns: { ts: 'timestamp', price: 'decimal(18,2)' },
    page: { rows: 100_000, bucket: 'day' },
    window: { size: 20_000 },
    filter: { bitsPerKey: 12 },
  });
});

test.for([
  [{ time: 'when' }, 'time: "when" is not a column; the columns are ts, id, body'],
  [{ time: 'id' }, 'time: "id" is int64'],
  [{ columns: { ts: 'timestamp', id: 'long' } }, 'columns.id: "long" is not a type'],
  [{ columns: { ts: 'timestamp', p: 'decimal(39,2)' } }, 'columns.p'],
  [{ columns: { ts: 'timestamp', TS: 'int64' } }, 'only by case'],
  [{ columns: { ts: 'timestamp', 'a\nb': 'int64' } }, 'control character'],
  [{ indexes: [['toString']] }, 'indexes.0: "toString" is not a column'],
  [{ indexes: [['body']] }, 'input.paths'],
  [{ indexes: [['id'], ['id']] }, 'indexes.1: repeats'],
  [{ page: { row: 5 } }, 'page: Unrecognized key: "row"'],
  [{ timeZone: 'Mars/Olympus' }, 'IANA'],
])('refuses %j', ([change, message]) => {
  expect(() => parseDefinition({ ...valid, ...change })).toThrow(message);
});

test('the JSON Schema for editors is up to date (npm run schema)', () => {
  expect(JSON.parse(readFileSync('schemas/table.schema.json', 'utf8'))).toEqual(tableJsonSchema());
});
