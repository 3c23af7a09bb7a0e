import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT } from '../../support/command.js';
import { reopen, scratchFolder } from '../../support/tables.js';

test('a stored index of version 1 still prunes, and one of a later version is refused', async () => {
  const folder = scratchFolder();
  cpSync(`${PROJECT}test/fixtures/lake-index-1`, folder, { recursive: true });
  const table = await reopen(join(folder, 'lake'));
  const { rows, stats } = await table.query("FROM orders WHERE n >= 10 AND s = 'é'");
  expect([rows, stats.pagesScanned, table.definition.indexes]).toEqual([[{ n: 10n, s: 'é', p: 1n }], 1, [['n']]]);

  const record = join(folder, 'lake.proteus/_proteus/lake.json');
  writeFileSync(record, readFileSync(record, 'utf8').replace('"version": 1', '"version": 2'));
  await expect(reopen(join(folder, 'lake'))).rejects.toThrow('newer than this program');
});
