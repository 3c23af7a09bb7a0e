import { expect, test } from 'vitest';
import { FooterLedger } from '../../../connectors/duckdb/footer-ledger.js';
import { query } from '../../../operators/query/query.js';
import { Sandbox } from '../../../operators/query/sandbox.js';
import { compact } from '../../../operators/upkeep/compact.js';
import { storeAt } from '../../support/server.js';
import { collect, newTable, START_MS } from '../../support/tables.js';

/** So many that a few dozen dead footers are too much. */
const COLUMNS = Object.fromEntries(Array.from({ length: 200 }, (_, at) => [`c${at}`, 'int32']));
const SCAN = 'SELECT sum(c0) FROM events';

/** The bytes of footers and of copied files in an engine's caches, by DuckDB's own count. */
function cachedBytes(engine) {
  const sql = `SELECT sum(memory_usage_bytes)::INT FROM duckdb_memory() WHERE tag IN ('OBJECT_CACHE', 'EXTERNAL_FILE_CACHE')`;
  return engine.withSession(async ({ connection }) => (await (await connection.run(sql)).getRows())[0][0]);
}

async function appendPages(table, count) {
  for (let page = 0; page < count; page++) await table.append([{ ts: new Date(START_MS), c0: 1 }]);
}

test('the footers of live pages stay cached, and those of merged pages go, in the library and the server', async () => {
  const { table, path } = await newTable(COLUMNS);
  const store = await storeAt(path);
  const sandbox = await Sandbox.open(store, 2 ** 30);
  const scan = async () => {
    await query(store, SCAN);
    await collect(sandbox.stream(SCAN, {}));
    return Promise.all([store.engine, sandbox.store.engine].map(cachedBytes));
  };
  await appendPages(table, 20);
  const [full] = await scan();
  expect(full).toBeGreaterThan(20 * 200 * 100);
  for (let again = 0; again < 3; again++) expect(await scan()).toEqual([full, full]);

  // A stream that is open meanwhile goes on with the DuckDB that it began on.
  const open = sandbox.stream('FROM range(100000)', {});
  await open.next();
  for (let round = 0; round < 5; round++) {
    await table.compact();
    await appendPages(table, 10);
    for (const byteCount of await scan()) expect(byteCount).toBeLessThan(2.5 * full);
  }
  expect((await collect(open)).reduce((sum, { chunk }) => sum + chunk.rowCount, 0)).toBe(100_000);
  await expect(
    sandbox.store.engine.withSession(({ connection }) => connection.run("SET memory_limit = '1TB'")),
  ).rejects.toThrow('locked');
  await sandbox.close();
});

test('upkeep, and statements on other files, leave nothing in the caches', async () => {
  const { table, path } = await newTable(COLUMNS);
  await appendPages(table, 3);
  const store = await storeAt(path);
  await compact(store);
  const files = `'${path}/2*/*.parquet'`;
  for (const from of [files, `events, ${files} AS other`, `events, read_parquet(${files})`])
    await query(store, `SELECT count(*) FROM ${from}`);
  expect(await cachedBytes(store.engine)).toBe(0);
});

test('live footers are too many only if they far exceed those of the largest scan', () => {
  const pages = Array.from({ length: 10_000 }, (_, at) => ({ key: `${at}`, rowCount: 1 }));
  const snapshot = { pages, schema: { columns: Array(6) } };
  const [table, scanned, lookedUp] = [{}, new FooterLedger(), new FooterLedger()];
  for (let again = 0; again < 3; again++) scanned.add(table, pages, snapshot);
  for (const page of pages) lookedUp.add(table, [page], snapshot);
  expect([scanned.load < 1, lookedUp.load < 1]).toEqual([true, false]);
});
