import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { quoteText } from '../../../src/sql/quoting.js';
import { plainDuckDb } from '../../support/duckdb.js';
import { index } from '../../support/lakes.js';
import { serve } from '../../support/server.js';
import { collect, reopen, scratchFolder } from '../../support/tables.js';

test('a lake with no time column is streamed, inspected and served', async () => {
  const lake = join(scratchFolder(), 'lake');
  mkdirSync(lake);
  const rows = "SELECT range AS n, 'row ' || range AS note FROM range(3)";
  await (await plainDuckDb()).run(`COPY (${rows}) TO ${quoteText(join(lake, 'a.parquet'))}`);
  await index(lake, { indexes: [['n']] });

  const table = await reopen(lake);
  const batches = await collect(table.stream('FROM events WHERE n > 0'));
  expect(batches.flatMap((batch) => batch.toArray().map(({ note }) => note))).toEqual(['row 1', 'row 2']);
  expect((await table.inspect()).rows).toBe(3);
  const { send } = await serve(lake, { takesEvents: false });
  expect((await send('/v1/query', { body: { sql: 'FROM events', format: 'csv' } })).text).toContain('2,row 2');
});
