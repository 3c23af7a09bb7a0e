import { setMaxListeners } from 'node:events';
import { readFile } from 'node:fs/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Connection } from '../../../connectors/duckdb/connection.js';
import { nodeThreadCount, THREADS_KEPT_FROM_SLOW_CALLS } from '../../../connectors/duckdb/thread-share.js';
import { query, streamQuery } from '../../../operators/query/query.js';
import { ENDLESS, storeAt } from '../../support/server.js';
import { collect, EVENT_COLUMNS, events, newTable, scratchFile, until, values } from '../../support/tables.js';

const SLOW_CALLS_MAX = nodeThreadCount() - THREADS_KEPT_FROM_SLOW_CALLS;

/** Starts endless statements, by turns whole and streamed, on two handles of the table. */
async function startEndless(path, count) {
  const stores = [await storeAt(path), await storeAt(path)];
  const stopping = new AbortController();
  setMaxListeners(2 * count, stopping.signal);
  const options = { signal: stopping.signal };
  const outcomes = Promise.allSettled(
    Array.from({ length: count }, (_, at) =>
      at % 4 < 2 ? query(stores[at % 2], ENDLESS, options) : collect(streamQuery(stores[at % 2], ENDLESS, options)),
    ),
  );
  const stop = async () => {
    stopping.abort('stopped');
    return (await outcomes).map(({ reason }) => reason);
  };
  onTestFinished(async () => void (await stop()));
  return stop;
}

function watchInterrupts() {
  const interrupts = vi.spyOn(Connection.prototype, 'interrupt');
  onTestFinished(() => interrupts.mockRestore());
  return (count) => until(() => interrupts.mock.calls.length >= count, `${count} statements to be evicted`);
}

test('endless statements leave threads for the host’s files, for ingest and for a quick query', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  const [count, untilEvicted] = [2 * nodeThreadCount(), watchInterrupts()];
  const stop = await startEndless(path, count);
  await untilEvicted(count - SLOW_CALLS_MAX);

  expect(await readFile(scratchFile('host.txt', 'read'), 'utf8')).toBe('read');
  expect(await table.append(events(10))).toMatchObject({ rows: 10 });
  // On a busy machine even this statement could run long enough to be evicted, so time stands still for it.
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  expect(await values(table, 'SELECT sum(n)::INT FROM events').finally(() => vi.useRealTimers())).toEqual([45]);
  expect(await stop()).toEqual(Array(count).fill('stopped'));
});

test('a statement that is evicted starts again in its turn, and gives each row once', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  await table.append(events(10));
  const untilEvicted = watchInterrupts();
  const stop = await startEndless(path, SLOW_CALLS_MAX + 1);
  await untilEvicted(1);

  // `now()` is evaluated in a transaction, which the interrupt aborts.
  const sql = 'SELECT n::INT AS n FROM events WHERE ts < now() + INTERVAL 100 YEARS AND sleep_ms(40 + 0 * n) IS NULL';
  const [whole, streamed] = [values(table, sql), collect(table.stream(sql))];
  await untilEvicted(3);
  await stop();
  const expected = events(10).map(({ n }) => n);
  expect(await whole).toEqual(expected);
  expect((await streamed).flatMap((batch) => [...batch.getChild('n')])).toEqual(expected);
});

test('stalled streams hold no thread, so queries and appends run inside them', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  const streams = Array.from({ length: 2 * nodeThreadCount() }, () => table.stream('FROM range(1000000000000)'));
  const firstValues = async () =>
    (await Promise.all(streams.map((stream) => stream.next()))).map(({ value }) => value.getChild('range').get(0));
  expect(await firstValues()).toEqual(streams.map(() => 0n));
  await table.append(table.stream("SELECT TIMESTAMPTZ '2026-03-01' AS ts, range AS n FROM range(5000)"));
  expect(await values(table, 'SELECT count(*)::INT FROM events')).toEqual([5000]);
  expect(await firstValues()).toEqual(streams.map(() => 2048n));

  // Their sessions are used again, and no interrupt may be left on them.
  await Promise.all(streams.map((stream) => stream.return()));
  expect(await Promise.all(streams.map(() => values(table, 'SELECT 1')))).toEqual(streams.map(() => [1]));
});
