import { mkdirSync } from 'node:fs';
import { join, sep } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { closeStore, openSite, openStore } from '../../../operators/store.js';
import { quoteText } from '../../../src/sql/quoting.js';
import { plainDuckDb } from '../../support/duckdb.js';
import { index } from '../../support/lakes.js';
import { newTable, scratchFolder } from '../../support/tables.js';

async function needsOf(location) {
  const store = await openStore(await openSite(location));
  onTestFinished(() => closeStore(store));
  return { folder: store.pages.folder, mayRewriteFiles: store.pages.mayRewriteFiles };
}

test("another DuckDB is told the folder that scans read, and not to keep a plain folder's footers", async () => {
  const { path } = await newTable();
  expect(await needsOf(path)).toEqual({ folder: path + sep, mayRewriteFiles: false });

  const lake = join(scratchFolder(), 'lake');
  mkdirSync(lake);
  await (await plainDuckDb()).run(`COPY (SELECT 1 AS n) TO ${quoteText(join(lake, 'a.parquet'))}`);
  const { home } = await index(lake);
  expect(await needsOf(home)).toEqual({ folder: lake + sep, mayRewriteFiles: true });
});
