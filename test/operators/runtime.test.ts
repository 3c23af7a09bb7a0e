import { expect, test } from 'vitest';
import { openTable } from '../../app/index.js';
import { openStorage } from '../../connectors/storage/open-storage.js';
import { query } from '../../operators/query/query.js';
import { Threads } from '../../operators/runtime/threads.js';
import { closeStore, openSite, openStore } from '../../operators/store.js';
import { allocateColumn } from '../../src/columns/column.js';
import { storeAt } from '../support/server.js';
import { EVENT_COLUMNS, events, newTable, reopen, scratchFile, values } from '../support/tables.js';

async function indexedTable(rows) {
  const made = await newTable(EVENT_COLUMNS, { indexes: [['id']], page: { rows: 100 } });
  await made.table.append(rows);
  return made;
}

test('tables share one DuckDB, threads and filter memory, unless they set a limit of their own', async () => {
  const [first, second] = [await indexedTable(events(1)), await indexedTable(events(1))];
  const partsOf = async (path, options) => {
    const { engine, threads, filters } = await storeAt(path, options);
    return [engine, threads, filters.cache.memory];
  };
  const shared = await partsOf(first.path);
  const sharing = async (options) => (await partsOf(second.path, options)).map((part, at) => part === shared[at]);
  expect(await sharing({})).toEqual([true, true, true]);
  expect(await sharing({ filterCacheBytes: 1000 })).toEqual([true, true, false]);
  expect(await sharing({ queryMemoryBytes: 2 ** 27 })).toEqual([false, true, true]);
});

test('tables of one name that share DuckDB keep their own rows, zones and views', async () => {
  const [first, second] = [await indexedTable(events(300)), await indexedTable(events(200, 1000))];
  const ask = ({ table }, timeZone) =>
    values(table, "SELECT min(n) || ' ' || hour(min(ts)) FROM main.events", { timeZone });
  const rounds = Array.from({ length: 20 }, () => Promise.all([ask(first, 'UTC'), ask(second, 'Asia/Tokyo')]));
  expect(await Promise.all(rounds)).toEqual(Array(20).fill([['0 0'], ['1000 9']]));
});

test('closing a table gives its filter memory back, and leaves the others working', async () => {
  const { path } = await indexedTable(events(300));
  const { memory } = (await storeAt(path)).filters.cache;
  const [closing, staying] = [await openTable(path), await reopen(path)];
  const sql = `SELECT n::INT FROM events WHERE id = ${events(300)[150].id}`;
  await closing.query(sql);
  expect(memory.heldBytes).toBeGreaterThan(0);
  await closing.close();
  expect(memory.heldBytes).toBe(0);
  expect(await values(staying, sql)).toEqual([150]);
});

test("queries on a table that overflows the shared memory do not evict another table's filters", async () => {
  const [small, large] = [await indexedTable(events(300)), await indexedTable(events(3000))];
  const site = await openSite(small.path, { filterCacheBytes: 10_000 });
  const [first, second] = [await openStore(site), await openStore({ ...site, storage: await openStorage(large.path) })];
  const sql = `FROM events WHERE id = ${events(300)[150].id + 1}`;
  await query(first, sql);
  const kept = first.filters.cache.entriesOf(first.log.snapshot.schema.indexes[0]);
  expect(kept.size).toBe(3);
  for (let count = 0; count < 20; count++) await query(second, sql);
  expect([site.filterMemory.isFull, kept.size]).toEqual([true, 3]);
  await Promise.all([first, second].map(closeStore));
});

test.for([
  ['is missing', () => './no-such-worker.js'],
  ['fails to load', () => scratchFile('worker.mjs', 'throw new Error("damaged")')],
  ['exits during a job', () => scratchFile('worker.mjs', 'export default () => process.exit(1)')],
])('if the script of the threads %s, their jobs still run, with one warning', async ([, scriptOf]) => {
  const warnings = [];
  const threads = new Threads((message) => warnings.push(message), scriptOf());
  const job = { kind: 'page', names: ['n'], lookedUp: [], count: 5000, columns: [allocateColumn('int64', 5000)] };
  const results = await Promise.all([1, 2, 3].map(() => threads.run(job)));
  expect(results.map(({ bounds }) => bounds[0].nullCount)).toEqual([5000, 5000, 5000]);
  expect(warnings).toEqual([expect.stringContaining('A worker thread failed')]);
  await threads.stop();
});
