import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dice } from '../support/random.js';
import {
  EVENT_COLUMNS,
  events,
  filesUnder,
  newTable,
  reopen,
  scratchFolder,
  until,
  values,
} from '../support/tables.js';

const PAGE_ROWS = 5000;

/** Ids far apart, and queries that fall just after one: the case that a filter made for no workload gets wrong. */
function nearMisses(seed) {
  const { below } = dice(seed);
  const page = (number, idOf) => events(PAGE_ROWS, number * PAGE_ROWS).map((event) => ({ ...event, id: idOf(event) }));
  const scattered = (number) => page(number, () => below(2 ** 25) * 2 ** 25 + below(2 ** 25));
  const rising = (number) => page(number, ({ n }) => n * 2 ** 32 + below(2 ** 31));
  /** The share of near misses that make a page be scanned. */
  async function missRate(table, rows, verb = 'query') {
    let scans = 0;
    for (let count = 0; count < 200; count++) {
      const lo = rows[1 + below(rows.length - 2)].id + 200 + below(500);
      const result = await table[verb](`FROM events WHERE id BETWEEN ${lo} AND ${lo + 8}`);
      scans += (result.stats ?? result).pagesScanned;
    }
    return scans / 200;
  }
  return { scattered, rising, missRate };
}

const indexed = () => newTable(EVENT_COLUMNS, { indexes: [['id']], page: { rows: PAGE_ROWS } });

test('the window outlives its process, a rebuild designs from it, and other processes take up the new filters', async () => {
  const { scattered, missRate } = nearMisses(1);
  const { table, path } = await indexed();
  const rows = scattered(0);
  await table.append(rows);
  const querier = await reopen(path);
  expect(await missRate(querier, rows, 'explain')).toBeGreaterThan(0.1);
  const before = await missRate(querier, rows);
  await querier.close();
  expect(await missRate(table, rows, 'explain')).toBeGreaterThan(0.1);

  expect(await (await reopen(path)).rebuild({ all: true })).toEqual({ filtersTotal: 1, filtersRebuilt: 1 });
  await until(async () => (await missRate(table, rows, 'explain')) < before / 4, 'the new filter');
  for (const { id, n } of rows.slice(0, 20))
    expect(await values(table, `SELECT n::INT FROM events WHERE id = ${id}`)).toEqual([n]);
});

test('a new page is designed from the shape of past queries, though none falls inside it', async () => {
  const { rising, missRate } = nearMisses(2);
  const { table } = await indexed();
  const [old, fresh] = [rising(0), rising(1)];
  await table.append(old);
  const unprepared = await missRate(table, old);
  await table.append(fresh);
  expect(await missRate(table, fresh, 'explain')).toBeLessThan(unprepared / 4);
});

test('the window keeps the newest queries of all processes, in few files', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id'], ['n']], window: { size: 10 } });
  for (let count = 0; count < 40; count++) {
    const other = await reopen(path);
    await other.query(`FROM events WHERE ${count < 34 ? 'id' : 'n'} = ${count}`);
    await other.close();
  }
  writeFileSync(join(path, '_proteus/queries/damaged.json'), '{"version":1,"que');
  const { windowQueries, indexes } = await table.inspect();
  expect([windowQueries, ...indexes.map(({ windowRanges }) => windowRanges)]).toEqual([10, 4, 6]);
  expect(readdirSync(join(path, '_proteus/queries')).length).toBeLessThan(12);
});

test('a window that cannot be saved costs a warning, not the answer', async () => {
  const warnings = [];
  const { table, path } = await newTable(EVENT_COLUMNS, {}, { onWarning: (message) => warnings.push(message) });
  await table.append(events(3));
  writeFileSync(join(path, '_proteus/queries'), 'in the way');
  expect(await values(table, 'SELECT n FROM events WHERE n = 1')).toEqual([1n]);
  await table.close();
  expect(warnings).toEqual([expect.stringContaining('Queries cannot be saved')]);
});

test.for([
  ['missing', (file) => rmSync(file)],
  ['cut short', (file) => writeFileSync(file, readFileSync(file).subarray(0, -9))],
  [
    'altered',
    (file) =>
      writeFileSync(
        file,
        readFileSync(file).map((byte, at, all) => (at === all.length - 40 ? byte ^ 1 : byte)),
      ),
  ],
  [
    'of a later version',
    (file) => writeFileSync(file, readFileSync(file, 'latin1').replace('filter 1', 'filter 9'), 'latin1'),
  ],
  ["another page's", (file, spare) => copyFileSync(spare, file)],
])('a filter that is %s means a scan, until a rebuild', async ([, damage]) => {
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']], page: { rows: 300 } });
  const rows = events(900);
  await table.append(rows);
  const files = filesUnder(path, '.filter');
  const spares = files.map(() => join(scratchFolder(), 'spare'));
  for (const [at, file] of files.entries()) copyFileSync(file, spares[at]);
  for (const [at, file] of files.entries()) damage(file, spares[(at + 1) % 3]);

  const find = () => table.query(`SELECT n::INT AS n FROM events WHERE id = ${rows[450].id}`);
  expect(await find()).toMatchObject({ rows: [{ n: 450 }], stats: { pagesScanned: 3 } });
  expect(await table.rebuild()).toMatchObject({ filtersRebuilt: 3 });
  expect(await find()).toMatchObject({ rows: [{ n: 450 }], stats: { pagesScanned: 1 } });
});

test.for([0, 100_000])(
  'filters prune as well when they do not fit in a cache of %i bytes',
  async (filterCacheBytes) => {
    const definition = { indexes: [['id'], ['n']], page: { rows: 30 } };
    const { table } = await newTable(EVENT_COLUMNS, definition, { filterCacheBytes });
    const rows = events(3000).map((event) => ({ ...event, n: (event.n * 1103) % 3000 }));
    await table.append(rows);
    for (const [first, second] of [
      [450, 2950],
      [1500, 20],
      [2000, 2500],
    ]) {
      const where = `id = ${rows[first].id} OR n = ${rows[second].n}`;
      const { rows: found, stats } = await table.query(`FROM events WHERE ${where}`);
      expect([found.length, stats.pagesAfterMinMax > 64, stats.pagesScanned]).toEqual([2, true, 2]);
    }
  },
);
