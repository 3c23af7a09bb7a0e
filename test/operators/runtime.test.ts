import { expect, test } from 'vitest';
import { openTable } from '../../app/index.js';
import { storeAt } from '../support/server.js';
import { EVENT_COLUMNS, events, newTable, reopen, values } from '../support/tables.js';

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
