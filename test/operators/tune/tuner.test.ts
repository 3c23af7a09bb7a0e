import { expect, test } from 'vitest';
import { dice } from '../../support/random.js';
import { newTable, reopen, START_MS, until } from '../../support/tables.js';

const PAGE_ROWS = 8000;
const WINDOW = 300;

/** Scattered ids in pages of rising times, and two workloads that each defeat the other's filters. */
async function scatteredTable(seed, pageCount, rest = {}) {
  const { below } = dice(seed);
  const anyId = () => below(2 ** 25) * 2 ** 25 + below(2 ** 25);
  const rows = Array.from({ length: pageCount * PAGE_ROWS }, (_, n) => ({
    ts: START_MS + n,
    id: anyId(),
    other: anyId(),
    few: n % 3,
  }));
  const definition = { indexes: [['id']], page: { rows: PAGE_ROWS }, window: { size: WINDOW }, ...rest };
  const { table, path } = await newTable({ id: 'int64', other: 'int64', few: 'int32' }, definition);
  await table.append(rows);
  const between = (lo, length) => `id BETWEEN ${lo} AND ${lo + length}`;
  const wide = () => between(anyId(), below(2 ** 20));
  const narrow = () => between(rows[below(rows.length)].id + 1 + below(1024), below(32));
  /** Pages scanned for each query. `explain` leaves the window as it is. */
  async function scans(next, verb = 'query', count = WINDOW) {
    let total = 0;
    for (let done = 0; done < count; done++) {
      const result = await table[verb](`FROM events WHERE ${next()}`);
      total += (result.stats ?? result).pagesScanned;
    }
    return total / count;
  }
  return { table, path, rows, below, anyId, wide, narrow, scans };
}

test('a shift is noticed, reported and mended; a steady workload causes no rebuild', async () => {
  const { table, wide, narrow, scans } = await scatteredTable(1, 6);
  await scans(wide);
  await table.rebuild({ all: true });
  expect(await scans(narrow)).toBeGreaterThan(0.8);
  const [{ observedFpr, redesignedFpr }] = (await table.inspect()).indexes;
  expect([observedFpr > 0.1, redesignedFpr < observedFpr / 5]).toEqual([true, true]);

  expect(await table.rebuild()).toEqual({ filtersTotal: 6, filtersRebuilt: 6 });
  for (let round = 0; round < 3; round++) {
    expect(await scans(narrow)).toBeLessThan(0.15);
    expect((await table.rebuild()).filtersRebuilt).toBe(0);
  }
});

test('pages that no query reaches are left alone', async () => {
  const { table, rows, below, scans } = await scatteredTable(2, 6);
  const newest = rows.slice(-PAGE_ROWS);
  await scans(() => `id = ${newest[below(PAGE_ROWS)].id + 1} AND ts >= make_timestamptz(${newest[0].ts}000)`);
  expect((await table.rebuild()).filtersRebuilt).toBe(1);
});

test('workloads that alternate settle on filters that serve both', async () => {
  const { table, path, wide, narrow, scans } = await scatteredTable(3, 4);
  const rebuilt = [];
  for (let phase = 0; phase < 10; phase++) {
    await scans(phase % 2 === 0 ? narrow : wide);
    rebuilt.push((await table.rebuild()).filtersRebuilt);
  }
  expect(rebuilt.slice(0, 3), `${rebuilt}`).toEqual([4, 4, 4]);
  expect(rebuilt.slice(-4), `${rebuilt}`).toEqual([0, 0, 0, 0]);
  // What has been learned outlives the process, and holds for a forced rebuild too.
  await (await reopen(path)).rebuild({ all: true });
  for (const next of [wide, narrow]) expect(await scans(next, 'explain')).toBeLessThan(0.5);
});

test('a total budget goes to the popular pages, is kept, and then stays put', async () => {
  const { table, wide, below, scans } = await scatteredTable(4, 12, { filter: { bitsPerKey: 6 } });
  const recent = () => `${wide()} AND ts >= make_timestamptz(${START_MS + (below(100) === 0 ? 0 : 10 * PAGE_ROWS)}000)`;
  await scans(recent);
  await table.rebuild({ all: true });
  const [{ bytes }] = (await table.inspect()).indexes;
  const even = await scans(recent, 'explain', 1500);

  await table.alter({ filterBudgetBytes: bytes });
  expect((await table.rebuild()).filtersRebuilt).toBeGreaterThan(0);
  expect((await table.inspect()).indexes[0].bytes).toBeLessThanOrEqual(bytes);
  expect(await scans(recent, 'explain', 1500)).toBeLessThan(0.75 * even);
  await scans(recent);
  expect((await table.rebuild()).filtersRebuilt).toBe(0);
});

test('an index is suggested only where it would prune, and is backfilled in the background once added', async () => {
  const { table, path, anyId, scans } = await scatteredTable(5, 6);
  await scans(() => `other = ${anyId()}`, 'query', 20);
  await scans(() => 'few = 1', 'query', 20);
  expect((await table.inspect()).suggestedIndexes).toEqual([
    { columns: ['other'], queryShare: 0.5, pagesNow: expect.closeTo(6, 0), pagesThen: expect.closeTo(0, 0) },
  ]);

  (await reopen(path)).startUpkeep({ intervalMs: 20, cpuShare: 1 });
  await table.alter({ addIndexes: [['other']], dropIndexes: [['id']] });
  await until(async () => (await scans(() => `other = ${anyId()}`, 'explain', 10)) < 0.5, 'the new index');
  expect(await table.inspect()).toMatchObject({ indexes: [{ columns: ['other'], filters: 6 }], suggestedIndexes: [] });
  await expect(table.alter({ dropIndexes: [['id']] })).rejects.toThrow('no index on id');
  await expect(table.alter({ addIndexes: [['nope']] })).rejects.toThrow('"nope" is not a column');
});
