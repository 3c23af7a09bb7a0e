import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { tableFromIPC } from 'apache-arrow';
import { expect, test } from 'vitest';
import { createTable } from '../../../app/index.js';
import { explainResponse, queryResponse, WIRE_FORMATS } from '../../../app/server/api.js';
import { serve, serveEvents } from '../../support/server.js';
import { events, filesUnder, newTable, scratchFolder } from '../../support/tables.js';

test('a query gives columns, rows and stats, from only the pages that can match', async () => {
  const { query, send } = await serveEvents();
  const [sql, params] = ['SELECT n, ts FROM events WHERE id = ?', [events(1, 500)[0].id]];
  const { json, headers } = await query(sql, { params });
  expect(headers['content-type']).toBe('application/json; charset=utf-8');
  expect(queryResponse.parse(json)).toEqual(json);
  expect(json.columns.map(({ name }) => name)).toEqual(['n', 'ts']);
  expect(json.rows).toEqual([{ n: 500, ts: '2026-03-01T00:08:20Z' }]);
  expect(json.stats).toMatchObject({ pagesTotal: 10, pagesScanned: 1 });
  expect((await query(sql, { params, prune: 'none' })).json.stats.pagesScanned).toBe(10);
  expect((await query(sql, { params, timeZone: 'Asia/Tokyo' })).json.rows[0].ts).toBe('2026-03-01T09:08:20+09:00');
  expect((await query('FROM events WHERE n < $least', { params: { least: 0 } })).json.rows).toEqual([]);

  const plan = (await send('/v1/explain', { body: { sql, params } })).json;
  expect(explainResponse.parse(plan)).toEqual(plan);
  expect([plan.pages.length, plan.references[0].indexes]).toEqual([1, ['id']]);
});

test('64-bit values are intact as parameters, and in every format', async () => {
  const { table, path } = await newTable({ signed: 'int64', unsigned: 'uint64' });
  await table.append(
    [0n, 1n].map((step) => ({ ts: 1e9, signed: -(2n ** 53n) - step, unsigned: 2n ** 64n - 2n + step })),
  );
  const { send } = await serve(path);
  const body = `{"sql": "SELECT signed, unsigned FROM events WHERE signed = ? AND unsigned IN ? AND '\\"1234567890123456789' <> ''",
    "params": [-9007199254740993, [18446744073709551615]]}`;
  const as = (accept) => send('/v1/query', { body, headers: { accept } });
  const row = { signed: '-9007199254740993', unsigned: '18446744073709551615' };
  expect((await as('*/*')).json.rows).toEqual([row]);
  expect((await as('application/x-ndjson')).text).toBe(`${JSON.stringify(row)}\n`);
  expect((await as('text/csv')).text).toBe(`signed,unsigned\n${row.signed},${row.unsigned}\n`);
  const arrow = tableFromIPC((await as('application/vnd.apache.arrow.stream')).bytes);
  expect(arrow.get(0).toArray()).toEqual([BigInt(row.signed), BigInt(row.unsigned)]);
});

/** Each throws on a body that is not well formed. */
const ROW_COUNTERS = {
  json: ({ json }) => json.rows.length,
  ndjson: (answer) =>
    answer.text
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)).length,
  csv(answer) {
    if (answer.text.split('"').length % 2 === 0) throw new Error('A quote is not closed.');
    return answer.text.trimEnd().split('\n').length - 1;
  },
  arrow: ({ bytes }) => tableFromIPC(bytes).numRows,
};

test.for(WIRE_FORMATS)(
  'as %s, a long result streams whole, and one that fails half-way cannot pass',
  async (format) => {
    const { query, metric } = await serveEvents();
    const whole = await query('SELECT n, range FROM events, range(50)', { format });
    expect([whole.headers['transfer-encoding'], whole.isWhole]).toEqual(['chunked', true]);
    expect(ROW_COUNTERS[format](whole)).toBe(50_000);

    const broken = await query(`SELECT if(range < 300000, range, error('the "end"')) AS n FROM range(400000)`, {
      format,
    });
    expect([broken.status, broken.isWhole]).toEqual([200, false]);
    expect(() => ROW_COUNTERS[format](broken)).toThrow();
    expect(broken.text.slice(-200)).toMatch(/QUERY_FAILED.*the .*end/);
    expect(await metric('proteus_http_requests_total{route="/v1/query",code="QUERY_FAILED"}')).toBe(1);
  },
);

test('HTTP/1.0, which cannot show a cut, gets short results only', async () => {
  const { url } = await serveEvents();
  const ask = (sql) => {
    const body = JSON.stringify({ sql, format: 'csv' });
    const socket = connect(Number(new URL(url).port), '127.0.0.1');
    socket.write(
      `POST /v1/query HTTP/1.0\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
    );
    return text(socket);
  };
  expect(await ask('SELECT 1 AS n')).toMatch(/^HTTP\/1.1 200.*Content-Length: 4.*\r\nn\n1\n$/s);
  expect(await ask('FROM range(100000)')).toMatch(/^HTTP\/1.1 400.*Use HTTP\/1.1/s);
});

test('a mistake gets its status, its code and its remedy', async () => {
  const { send, query } = await serveEvents();
  const post = (body, headers) => send('/v1/query', { body, headers });
  for (const [answer, expected] of [
    [query('SELECT nothing FROM events'), /^400 QUERY_FAILED: .*"nothing" not found/],
    [query('SELEC 1'), /^400 QUERY_FAILED: Parser Error/],
    [query("SELECT error('early')", { format: 'arrow' }), /^400 QUERY_FAILED: .*early/],
    [query('SELECT ?'), /^400 INVALID_ARGUMENT: .*\$1, and no value/],
    [query('SELECT ?', { params: [{ a: 1 }] }), /^400 INVALID_ARGUMENT: Correct params/],
    [query('SELECT 1', { parms: [] }), /^400 INVALID_ARGUMENT: .*"parms"/],
    [query('SELECT 1', { format: 'xml' }), /^400 INVALID_ARGUMENT: Correct format.*ndjson/],
    [query('SELECT 1', { timeZone: 'Mars' }), /^400 INVALID_ARGUMENT: "Mars" is not a time zone/],
    [post('SELECT 1'), /^400 INVALID_ARGUMENT: The body is not JSON/],
    [post(''), /^400 INVALID_ARGUMENT: The body is not JSON/],
    [post(Buffer.from(`{"sql": "SELECT 'é'"}`, 'latin1')), /^400 INVALID_ARGUMENT: .*not UTF-8/],
    [post('{}', { 'content-type': 'text/plain' }), /^415 .*Content-Type: application\/json/],
    [send('/v1/query'), /^405 .*takes POST/],
    [send('/v2/query'), /^404 .*openapi/],
    [send('/%E0%A4%A'), /^404 /],
  ])
    expect((await answer).refusal).toMatch(expected);
});

test("a missing page is the server's fault, and never a shorter answer", async () => {
  const { query, path, logged } = await serveEvents();
  rmSync(filesUnder(path, '.parquet')[0]);
  expect((await query('SELECT sum(n) FROM events')).refusal).toMatch(/^500 TABLE_DAMAGED/);
  expect(logged.join()).toContain('A page is missing');
});

test.for(["it's [odd] *", 'link'])(
  'an empty table below "%s" is served, with the commits that follow',
  async (name) => {
    const folder = join(scratchFolder(), name);
    if (name === 'link') symlinkSync(scratchFolder(), folder);
    else mkdirSync(folder);
    const table = await createTable(join(folder, 'table'), { time: 'ts', columns: { ts: 'timestamp' } });
    const { query } = await serve(join(folder, 'table'));
    expect((await query('FROM events')).json.rows).toEqual([]);
    await table.append(events(3));
    await table.close();
    expect((await query('SELECT max(n) AS n FROM events')).json.rows).toEqual([{ n: 2 }]);
  },
);
