import { copyFileSync, existsSync, mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openFileSource } from '../../connectors/files/sources.js';
import { closeStore, openSite, openStore } from '../../operators/store.js';
import { ingest } from '../../operators/write/ingest.js';
import {
  collect,
  EVENT_COLUMNS,
  events,
  filesUnder,
  ndjson,
  newTable,
  reopen,
  scratchFile,
  tally,
} from '../support/tables.js';

const HOUR_MS = 3_600_000;
const once = (count) => ({ count, distinct: count });

function countKinds({ deleted }) {
  const counts = {};
  for (const { kind } of deleted) counts[kind] = (counts[kind] ?? 0) + 1;
  return counts;
}

async function appendMany(table, count, first) {
  await Promise.all(events(count, first).map((event) => table.append([event])));
}

/** A writer on its own storage, which waits for `stall` just before its first write of a key that matches. */
async function stallingStore(path, method, pattern, stall) {
  const site = await openSite(path);
  const original = site.storage[method].bind(site.storage);
  const stalls = [stall];
  site.storage[method] = async (key, ...rest) => {
    if (pattern.test(key)) await stalls.shift()?.();
    return original(key, ...rest);
  };
  const store = await openStore(site);
  onTestFinished(() => closeStore(store));
  return store;
}

test('deletes what nothing needs once the grace period is over, and nothing else', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']], window: { size: 1 } });
  for (const first of [0, 1]) await table.append([...events(1, first), { ts: 'bad' }]);
  await table.compact();
  for (const id of [1, 2])
    await reopen(path).then(async (other) => other.query(`FROM events WHERE id = ${id}`).then(() => other.close()));
  const strays = [
    '2026-03-01/00000000-0000-0000-0000-000000000000.parquet',
    '_proteus/tmp/a.tmp',
    '_proteus/dead-letters/a.ndjson',
  ];
  const strangers = ['notes.txt', '2026-03-01/backup.parquet', 'exports/00000000-0000-0000-0000-000000000000.parquet'];
  for (const key of [...strays, ...strangers]) {
    mkdirSync(dirname(join(path, key)), { recursive: true });
    writeFileSync(join(path, key), 'x');
  }
  // A page that no commit names must show by its footer that it is this table's.
  copyFileSync(join(path, (await table.explain('FROM events')).pages[0]), join(path, strays[0]));
  const before = filesUnder(path);

  expect((await table.vacuum()).deleted).toEqual([]);
  const planned = await table.vacuum({ graceMs: 0, dryRun: true });
  expect(countKinds(planned)).toEqual({ page: 3, filter: 2, 'dead letters': 1, window: 1, scratch: 1 });
  expect(filesUnder(path)).toEqual(before);
  expect(await table.vacuum({ graceMs: 0 })).toEqual(planned);
  expect(before.filter((file) => !existsSync(file)).sort()).toEqual(
    planned.deleted.map((file) => join(path, file.path)).sort(),
  );
  expect([await tally(table), (await collect(table.deadLetters())).length, (await table.verify()).problems]).toEqual([
    once(2),
    2,
    [],
  ]);
});

test("a page's grace period starts when it leaves the table, not when it was written", async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  await appendMany(table, 2, 0);
  for (const file of filesUnder(path, '.parquet')) utimesSync(file, 0, 0);
  await table.compact();
  expect((await table.vacuum({ graceMs: HOUR_MS })).deleted).toEqual([]);
});

test('retention is off unless set, and drops only pages that are wholly too old', async () => {
  const { table } = await newTable(EVENT_COLUMNS, { page: { bucket: 'year' } });
  const aged = (n, hours) => ({ n, ts: new Date(Date.now() - hours * HOUR_MS) });
  await table.append([aged(0, 50)]);
  await table.append([aged(1, 24.5), aged(2, 23.5)]);
  expect((await table.vacuum()).pagesExpired).toBe(0);
  await table.alter({ retentionMs: 24 * HOUR_MS });
  expect([(await table.vacuum({ dryRun: true })).pagesExpired, await tally(table)]).toEqual([1, once(3)]);
  expect([(await table.vacuum()).pagesExpired, await tally(table)]).toEqual([1, once(2)]);
  expect((await table.alter({ retentionMs: null })).retentionMs).toBeUndefined();
});

test('a long stream keeps its pages, in this process and in others', async () => {
  vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'], now: Date.now() - 60_000 });
  onTestFinished(() => vi.useRealTimers());
  const { table, path } = await newTable(EVENT_COLUMNS);
  await appendMany(table, 3, 0);
  const [reader, cleaner] = [await reopen(path), await reopen(path)];
  const stream = reader.stream('FROM events');
  await stream.next();
  await table.compact();
  await vi.advanceTimersByTimeAsync(120_000);
  await vi.waitFor(() => expect(filesUnder(join(path, '_proteus/leases'))).toHaveLength(1));

  for (const each of [reader, cleaner]) expect((await each.vacuum({ graceMs: 0 })).deleted).toEqual([]);
  await stream.return();
  await reader.close();
  expect(countKinds(await cleaner.vacuum({ graceMs: 0 }))).toEqual({ page: 3 });
});

test('a writer whose page was vacuumed while it stalled is refused, and stores its rows again', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  const store = await stallingStore(path, 'create', /^_delta_log/, async () => {
    expect(countKinds(await table.vacuum({ graceMs: 0 }))).toEqual({ page: 1, 'dead letters': 1 });
  });
  const input = scratchFile('a.ndjson', ndjson([...events(5), 'bad']));
  expect(await ingest(store, () => openFileSource(input, store.engine, {}), {})).toMatchObject({
    rows: 5,
    rejected: 1,
  });
  expect([await tally(table), (await collect(table.deadLetters())).length]).toEqual([once(5), 1]);
});

test('neither a stalled writer nor an idle reader is fooled by a cleaned log', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  const idle = await reopen(path);
  const store = await stallingStore(path, 'create', /^_delta_log/, async () => {
    await appendMany(table, 102, 5);
    // Only the log is old, so the stalled writer's page stays.
    for (const file of filesUnder(join(path, '_delta_log'))) utimesSync(file, 0, 0);
    expect(countKinds(await table.vacuum())).toEqual({ log: 100 });
  });
  const input = scratchFile('a.ndjson', ndjson(events(5)));
  await ingest(store, () => openFileSource(input, store.engine, {}), {});

  // It did take number 1 again, saw that this counted for nothing, and committed once more.
  expect(readdirSync(join(path, '_delta_log'))).toContain('00000000000000000001.json');
  for (const each of [idle, table, await reopen(path)]) expect(await tally(each)).toEqual(once(107));
  expect((await table.verify()).problems).toEqual([]);
});

test('a checkpoint that cannot be read keeps the commits before it', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, {}, { onWarning() {} });
  await appendMany(table, 101, 0);
  const [checkpoint] = filesUnder(path, '.checkpoint.parquet');
  writeFileSync(checkpoint, 'damaged');
  expect((await table.vacuum({ graceMs: 0 })).deleted).toEqual([]);
  expect((await table.verify({ repair: true })).problems).toMatchObject([
    { message: 'it cannot be read', isRepaired: true },
  ]);
  expect(countKinds(await table.vacuum({ graceMs: 0 }))).toEqual({ log: 100 });
  expect(await tally(await reopen(path))).toEqual(once(101));
});
