import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PYTHON, python } from '../../support/python.js';
import { newTable, scratchFolder, values } from '../../support/tables.js';

const WIDE = '-123456789012345678901234567890123456789012.12345678';

test.skipIf(!PYTHON)('a decimal256 is kept exactly from Arrow, and refused from Parquet', async () => {
  const folder = scratchFolder();
  await python(
    `
import decimal, pyarrow as pa, pyarrow.feather, pyarrow.parquet
wide = pa.array([decimal.Decimal(given['wide'])], pa.decimal256(50, 8))
for name, column in [('plain', wide), ('nested', pa.StructArray.from_arrays([wide], ['inner']))]:
    table = pa.table({'ts': ['2026-03-01'], name: column})
    pa.feather.write_feather(table, f"{given['folder']}/{name}.arrow")
    pa.parquet.write_table(table, f"{given['folder']}/{name}.parquet")`,
    { folder, wide: WIDE },
  );
  const { table } = await newTable();
  for (const name of ['plain', 'nested']) {
    await expect(table.ingest(join(folder, `${name}.parquet`))).rejects.toThrow('is a decimal of 50 digits');
    await table.ingest(join(folder, `${name}.arrow`));
  }
  expect(await values(table, "SELECT coalesce(plain, nested->>'inner') FROM events")).toEqual([WIDE, WIDE]);
});
