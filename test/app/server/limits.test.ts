import { once } from 'node:events';
import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Gate } from '../../../app/server/gate.js';
import { INGESTS_OPEN_MAX, QUERIES_WAITING_MAX } from '../../../app/server/limits.js';
import { answerTo, ENDLESS, serveEvents } from '../../support/server.js';
import { events, until } from '../../support/tables.js';

const RUNNING = 'proteus_queries_running';
const ENDLESS_ROWS = 'FROM range(1000000000000000)';

/** Sends the headers of a POST, and no body. */
function announce(url, byteCount) {
  const headers = { 'content-type': 'application/json', 'content-length': byteCount };
  const outgoing = request(url, { method: 'POST', agent: false, headers }).on('error', () => {});
  outgoing.flushHeaders();
  return outgoing;
}

test('a body or a statement that is too large is refused, before it has come if it says so', async () => {
  const { url, send, query } = await serveEvents();
  expect((await query(`SELECT '${'é'.repeat(2 ** 15)}'`)).refusal).toMatch(/^413 TOO_LARGE: .*64 KiB/);
  expect((await answerTo(announce(`${url}/v1/query`, 2 ** 20 + 1))).refusal).toMatch(/^413 .*over 1 MiB/);
  expect((await answerTo(announce(`${url}/v1/events`, 2 ** 30))).refusal).toMatch(/^413 .*over 16 MiB/);
  const body = Buffer.alloc(2 ** 24 + 1, ' ');
  for (const options of [
    { body, headers: { 'transfer-encoding': 'chunked' } },
    { body: gzipSync(body), headers: { 'content-encoding': 'gzip' } },
  ])
    expect((await send('/v1/events', options)).refusal).toMatch(/^413 /);
});

test('a statement is stopped when its time is up, whether it computes, streams or is not being read', async () => {
  const { query, open, untilMetric } = await serveEvents({ queryTimeoutMs: 1000 });
  const [computing, streaming] = await Promise.all([query(ENDLESS), query(ENDLESS_ROWS, { format: 'csv' })]);
  expect(computing.refusal).toMatch(/^504 TIMED_OUT: .*after 1 s.*--query-timeout/);
  expect([streaming.status === 200 && streaming.isWhole, streaming.text.slice(-200)]).toEqual([
    false,
    expect.stringContaining('TIMED_OUT'),
  ]);
  await once(open('/v1/query', { body: { sql: ENDLESS_ROWS } }), 'response');
  await untilMetric('proteus_http_requests_total{route="/v1/query",code="TIMED_OUT"}', 3);
  await untilMetric(RUNNING, 0);
});

test('a statement that needs too much memory fails alone', async () => {
  const { query } = await serveEvents({ queryMemoryBytes: 32e6 });
  const greedy = await query('SELECT count(DISTINCT hash(range)) FROM range(1000000000)');
  expect(greedy.refusal).toMatch(/^400 QUERY_FAILED: Out of Memory.*--query-memory/s);
  expect((await query('SELECT max(n) AS n FROM events')).json.rows).toEqual([{ n: 999 }]);
});

test.for([
  ['before its first row', ENDLESS],
  ['in a stream', ENDLESS_ROWS],
  ['in a long silence between rows', `${ENDLESS_ROWS} WHERE range < 200000 OR hash(range) = 1`],
])('a client that leaves %s cancels its query', async ([when, sql]) => {
  const { open, query, untilMetric } = await serveEvents({ queriesMax: 1, queryTimeoutMs: 1e9 });
  const outgoing = open('/v1/query', { body: { sql } });
  if (when !== 'before its first row') (await once(outgoing, 'response'))[0].on('error', () => {}).resume();
  await untilMetric(RUNNING, 1);
  outgoing.destroy();
  await untilMetric(RUNNING, 0);
  expect((await query('SELECT 1 AS n')).json.rows).toEqual([{ n: 1 }]);
});

test('with every place taken a query is refused, while ingest and health checks go on', async () => {
  const { open, send, query, untilMetric } = await serveEvents();
  const slow = Array.from({ length: 2 + QUERIES_WAITING_MAX }, () => open('/v1/query', { body: { sql: ENDLESS } }));
  await untilMetric('proteus_queries_waiting', QUERIES_WAITING_MAX);
  const refused = await query('SELECT 1');
  expect(refused.refusal).toMatch(/^503 BUSY: .*2 running and \d+ waiting/);
  expect(refused.headers['retry-after']).toBe('1');
  expect((await send('/healthz')).text).toBe('ok\n');
  expect((await send('/v1/events', { body: events(5, 1000) })).json.rows).toBe(5);
  for (const outgoing of slow) outgoing.destroy();
  await untilMetric(RUNNING, 0);
});

test('only so many batches are taken at once, and an upload that is given up frees its place', async () => {
  const { url, send } = await serveEvents();
  const uploads = Array.from({ length: INGESTS_OPEN_MAX + 1 }, () => announce(`${url}/v1/events`, 100));
  expect((await Promise.any(uploads.map(answerTo))).refusal).toMatch(/^503 BUSY/);
  for (const outgoing of uploads) outgoing.destroy();
  await until(async () => (await send('/v1/events', { body: [] })).status === 200, 'a free place');
});

test('the gate serves in order, and turns away whoever has waited too long', async () => {
  const served = [];
  const gate = new Gate('tasks', { runningMax: 1, waitingMax: 5, waitMsMax: 50 });
  await gate.run(() => expect(gate.run(async () => served.push('late'))).rejects.toThrow(/too many tasks/));
  await Promise.all([1, 2, 3].map((number) => gate.run(async () => served.push(number))));
  expect([served, gate.running, gate.waiting]).toEqual([[1, 2, 3], 0, 0]);
});

test('a wide result is written in turns, and one with huge lists is refused', async () => {
  const { query } = await serveEvents();
  const { rows } = (await query(`SELECT ${Array.from({ length: 300 }, (_, at) => `n + ${at} AS c${at}`)} FROM events`))
    .json;
  expect([rows.length, rows[999].c299]).toEqual([1000, 1298]);
  for (const value of ['range(2000)', '{a: [range(2000)]}', 'MAP {1: range(2000)}', 'range(2000)::INT[2000]']) {
    expect((await query(`SELECT ${value} FROM range(600)`)).refusal, value).toMatch(/^413 TOO_LARGE: .*unnest/);
    expect((await query(`SELECT ${value}`)).status, value).toBe(200);
  }
});
