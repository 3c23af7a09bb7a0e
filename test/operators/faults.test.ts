import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openTable } from '../../app/index.js';
import { openFileSource } from '../../connectors/files/sources.js';
import { rebuild } from '../../operators/filters/tuner.js';
import { closeStore, openSite, openStore } from '../../operators/store.js';
import { alter } from '../../operators/upkeep/alter.js';
import { compact } from '../../operators/upkeep/compact.js';
import { vacuum } from '../../operators/upkeep/vacuum.js';
import { IdempotencyKeys } from '../../operators/write/idempotency-keys.js';
import { ingest } from '../../operators/write/ingest.js';
import { receive } from '../../operators/write/receive.js';
import { faultAt } from '../support/faulty-storage.js';
import { dice } from '../support/random.js';
import {
  collect,
  EVENT_COLUMNS,
  events,
  ndjson,
  newTable,
  scratchFile,
  scratchFolder,
  tally,
  values,
} from '../support/tables.js';

const OLD = events(12);
const NEW = events(30, 100).map((event) => ({ ...event, extra: 1, id: event.n === 107 ? 'bad' : event.id }));

const WORKS = {
  ingest: (store, input) => ingest(store, () => openFileSource(input, store.engine, {}), {}),
  compaction: (store) => compact(store),
  rebuild: (store) => rebuild(store, { all: true }),
  vacuum: (store) => vacuum(store, { graceMs: 0 }),
};

/** These change the table's definition or store the input a second time, so the test of a power cut leaves them out. */
const FURTHER_WORKS = {
  'HTTP ingest': (store, input) =>
    receive(store, new IdempotencyKeys(store.log), { body: readFileSync(input), format: 'ndjson', key: 'batch 1' }),
  async alter(store) {
    const { indexes } = (await store.log.refresh()).schema.definition;
    await alter(store, { addIndexes: [['n']], dropIndexes: indexes.filter(([column]) => column === 'id') });
    await rebuild(store, {});
  },
  async retention(store) {
    await alter(store, { retentionMs: Date.now() - Date.UTC(2020, 0, 1) });
    await vacuum(store, { graceMs: 0 });
  },
};

/** Rows from a bad clock. They are in so many time buckets that they share pages, one of them with a row that must stay. */
const BACKFILL = events(130, 1000).map((event, at) => ({ ...event, ts: `${at === 0 ? 2026 : 1880 + at}-03-01` }));

/** How many rows and dead letters each work leaves beside the old rows. */
const LEFT_BY = { ingest: [NEW.length - 1, 1], 'HTTP ingest': [NEW.length - 1, 1], retention: [1, 0] };

/** Small pages in two buckets, and files that an earlier compaction left behind. */
async function startingTable(work) {
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']], page: { rows: 20 } });
  for (const [at, event] of OLD.entries()) {
    if (at % 2 === 0)
      await table.append([event, OLD[at + 1]].map((each) => ({ ...each, ts: at < 8 ? each.ts : '2026-03-05' })));
    if (at === 3) await table.compact();
  }
  if (work === 'retention') await table.append(BACKFILL);
  return path;
}

/** Asks for the old rows until told to stop. Their answers must never change. */
function startReader(table, seed) {
  const { pick } = dice(seed);
  let isStopped = false;
  const reading = (async () => {
    do {
      const { n, id } = pick(OLD);
      expect(await values(table, `SELECT n::INT FROM events WHERE id = ${id}`)).toEqual([n]);
      expect(await values(table, 'SELECT count(*)::INT FROM events WHERE n < 100')).toEqual([OLD.length]);
    } while (!isStopped);
  })();
  reading.catch(() => {});
  return () => {
    isStopped = true;
    return reading;
  };
}

/** A filter that could not be written is a cache miss, which a rebuild mends. Nothing else may be wrong. */
async function lastingProblems(table) {
  return (await table.verify()).problems.filter(({ message }) => !message.includes('is missing, which costs scans'));
}

const ALL_WORKS = { ...WORKS, ...FURTHER_WORKS };
const CASES = Object.keys(ALL_WORKS).flatMap((work) =>
  ['fails', 'dies before', 'dies after'].map((fault) => [work, fault]),
);

test.for(CASES)(
  '%s, at each write in turn, %s: answers stay, verify passes, and a second run finishes',
  async ([work, fault]) => {
    const [start, input] = [await startingTable(work), scratchFile('events.ndjson', ndjson(NEW))];
    for (let write = 1; ; write++) {
      const path = join(scratchFolder(), 'table');
      cpSync(start, path, { recursive: true, preserveTimestamps: true });
      const reader = await openTable(path);
      const stopReader = startReader(reader, write);

      const site = await openSite(path, { onWarning() {} });
      const { storage, state } = faultAt(site.storage, write, fault);
      const store = await openStore({ ...site, storage });
      const outcome = await ALL_WORKS[work](store, input).catch((error) => error);
      if (outcome instanceof Error) expect(outcome.code).toBe('STORAGE_FAILED');
      expect(await lastingProblems(reader)).toEqual([]);

      // After a failure the same process tries again; after a death, a new one does.
      state.heal();
      const next = fault === 'fails' ? store : await openStore(await openSite(path));
      await ALL_WORKS[work](next, input);
      await Promise.all([stopReader(), closeStore(store), closeStore(next)]);

      expect(await lastingProblems(reader)).toEqual([]);
      const [rows, letters] = LEFT_BY[work] ?? [0, 0];
      const count = OLD.length + rows;
      expect([await tally(reader), (await collect(reader.deadLetters())).length]).toEqual([
        { count, distinct: count },
        letters,
      ]);
      await reader.close();
      if (state.hasStruck) continue;
      expect(write).toBeGreaterThan(4);
      return;
    }
  },
);

test('a power cut, which loses or garbles all that was not synced, costs only filters', async () => {
  const [path, input] = [await startingTable(), scratchFile('events.ndjson', ndjson(NEW))];
  const site = await openSite(path);
  const { storage, cutPower } = faultAt(site.storage, Number.POSITIVE_INFINITY, 'fails');
  const store = await openStore({ ...site, storage });
  for (const work of Object.values(WORKS)) await work(store, input);
  await closeStore(store);
  cutPower();

  const table = await openTable(path);
  await startReader(table, 1)();
  expect(await tally(table)).toEqual({ count: 41, distinct: 41 });
  const { problems } = await table.verify({ repair: true });
  expect(problems.length).toBeGreaterThan(0);
  expect(problems.filter(({ path: key, isRepaired }) => !key.endsWith('.filter') || !isRepaired)).toEqual([]);
  await table.close();
});
