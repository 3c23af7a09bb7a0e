import { expect, onTestFinished, test, vi } from 'vitest';
import { actionsOf, newestVersion } from '../support/delta-log.js';
import { collect, EVENT_COLUMNS, filesUnder, newTable, values } from '../support/tables.js';

const [HOUR_MS, DAY_MS] = [3_600_000, 86_400_000];
const NOW_MS = Date.UTC(2100, 5, 15, 12);

/** Sets the clock to a time after every file's, so that all files look old to vacuum. */
function setClock(ms) {
  vi.useFakeTimers({ toFake: ['Date'], now: ms });
  onTestFinished(() => vi.useRealTimers());
}

const numbers = (table) => values(table, 'SELECT n::INT FROM events ORDER BY n');
const upTo = (count) => [...Array(count).keys()];

test.for([
  ['hour', HOUR_MS],
  ['day', DAY_MS],
  ['month', 31 * DAY_MS],
])('after a backfill with a bad clock, retention holds to within one %s, as time passes', async ([bucket, spanMs]) => {
  setClock(NOW_MS);
  const retentionMs = 30 * spanMs;
  const { table } = await newTable(EVENT_COLUMNS, { page: { bucket }, indexes: [['id']], retentionMs });
  const rows = upTo(1000).map((n) => ({ n, id: n, ts: new Date(NOW_MS - ((n + 0.5) * spanMs) / 5) }));
  expect((await table.append([...rows, { n: -1, ts: '9000-01-01' }])).pages).toBe(1);

  for (const spans of [0, 0.3, 7.7, 40]) {
    setClock(NOW_MS + spans * spanMs);
    const planned = await table.vacuum({ dryRun: true });
    expect((await table.vacuum()).pagesExpired).toBe(planned.pagesExpired);
    const youngerThan = (ms) => [-1, ...rows.filter(({ ts }) => Date.now() - ts <= ms).map(({ n }) => n)];
    const kept = await numbers(table);
    expect(kept).toEqual(expect.arrayContaining(youngerThan(retentionMs)));
    expect(youngerThan(retentionMs + spanMs)).toEqual(expect.arrayContaining(kept));
  }
  expect([await numbers(table), (await table.verify()).problems]).toEqual([[-1], []]);
});

test('a split changes no row, so other engines see only the old rows go', async () => {
  setClock(NOW_MS);
  const { table, path } = await newTable({ ...EVENT_COLUMNS, ts: 'date' }, { retentionMs: 10 * DAY_MS });
  await table.append(upTo(200).map((n) => ({ n, ts: new Date(NOW_MS - n * DAY_MS).toISOString().slice(0, 10) })));
  const before = newestVersion(path);
  await table.vacuum();
  const changes = (version) => actionsOf(path, version).flatMap(({ add, remove }) => (add ?? remove)?.dataChange ?? []);
  expect([changes(before + 1), changes(before + 2)]).toEqual([[false, false, false], [true]]);
  // The eleventh day has not wholly passed the limit.
  expect(await numbers(table)).toEqual(upTo(11));
  await table.vacuum();
  expect(actionsOf(path, newestVersion(path)).some(({ add }) => add)).toBe(false);
});

test('dead letters expire by the time of their first rejection, and their bytes go with the next vacuum', async () => {
  setClock(NOW_MS);
  const { table, path } = await newTable(EVENT_COLUMNS, { retentionMs: 10 * DAY_MS });
  await table.append([{ ts: 'first' }, { ts: 'second' }]);
  setClock(NOW_MS + 9 * DAY_MS);
  await table.replayDeadLetters();
  await table.append([{ ts: 'third' }]);
  expect((await table.vacuum()).deadLettersExpired).toBe(0);

  setClock(NOW_MS + 11 * DAY_MS);
  expect((await table.vacuum({ dryRun: true })).deadLettersExpired).toBe(2);
  expect(await collect(table.deadLetters())).toHaveLength(3);
  expect((await table.vacuum()).deadLettersExpired).toBe(2);
  expect(await collect(table.deadLetters())).toMatchObject([{ reason: expect.stringContaining('third') }]);
  expect(filesUnder(path, '.ndjson')).toHaveLength(2);
  await table.vacuum();
  expect(filesUnder(path, '.ndjson')).toHaveLength(1);
});
