import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { parseSelect } from '../../../connectors/duckdb/statements.js';
import { streamQuery } from '../../../operators/query/query.js';
import { textAtMost, valuesAtMost } from '../../../src/plan/result-size.js';
import { simpleSelectOf } from '../../../src/sql/simple-select.js';
import { storeAt } from '../../support/server.js';
import { collect, newTable, reopen, START_MS, values } from '../../support/tables.js';

const ts = new Date(START_MS);

function run(store, sql) {
  return store.engine.withSession(async ({ connection }) => (await connection.run(sql)).getRows());
}

/** How many rows DuckDB has computed while the reader stalls at the first. Each row must call `nextval('counter')`. */
async function rowsAhead(store, sql, threadCount = 2) {
  await run(store, `SET threads = ${threadCount}; CREATE OR REPLACE SEQUENCE counter`);
  for await (const { chunk } of streamQuery(store, sql)) {
    if (!chunk) continue;
    // Waiting longer can only raise the count.
    await setTimeout(200);
    return Number((await run(store, "SELECT nextval('counter')"))[0][0]);
  }
}

test('DuckDB stays a few chunks ahead of a stalled reader of wide rows, whether stored or computed', async () => {
  const { table, path } = await newTable({ distinct_text: 'string', repeated: 'binary' }, { page: { rows: 10_000 } });
  const repeated = Buffer.alloc(4000, 1);
  await table.append(Array.from({ length: 30_000 }, (_, n) => ({ ts, distinct_text: `${n}`.padEnd(4000), repeated })));
  const store = await storeAt(path);
  for (const sql of [
    "SELECT distinct_text FROM events WHERE nextval('counter') > 0",
    "SELECT repeated FROM events WHERE nextval('counter') > 0",
    "SELECT repeat('x', 1000) || nextval('counter') FROM range(1000000)",
    "SELECT {'text': repeat('x', 1000) || nextval('counter')} FROM range(1000000)",
  ])
    expect(await rowsAhead(store, sql), sql).toBeLessThan(10 * 2048);
});

test('an export of wide rows is read by one thread, however many there are, and still gives every row', async () => {
  const { table, path } = await newTable({ n: 'int32', text: 'string' }, { page: { rows: 1000 } });
  await table.append(Array.from({ length: 16_000 }, (_, n) => ({ ts, n, text: 'x'.repeat(2000) })));
  const sql = "FROM events WHERE ts >= '2026-01-01' AND nextval('counter') > 0";
  expect(await rowsAhead(await storeAt(path), sql, 16)).toBeLessThan(8000);

  const all = Array.from({ length: 16_000 }, (_, n) => n);
  for (const [text, expected] of [
    ['FROM events; -- all', all],
    ['(SELECT n, text FROM events) /* all */', all],
    ['FROM events OFFSET 15998', all.slice(-2)],
    ['FROM events FETCH FIRST 2 ROWS ONLY', [0, 1]],
    ['SELECT max(n) AS n, max(text) FROM events', [15_999]],
  ])
    expect(
      (await collect(table.stream(text))).flatMap((batch) => [...batch.getChild('n')]),
      text,
    ).toEqual(expected);
});

test('a result that is known to be small is computed whole, and narrow rows are computed far ahead', async () => {
  const { table, path } = await newTable({ text: 'string' });
  await table.append(Array.from({ length: 90_000 }, (_, n) => ({ ts, text: `${n}` })));
  const store = await storeAt(path);
  expect(await rowsAhead(store, "FROM events WHERE nextval('counter') > 0")).toBe(90_001);
  expect(await rowsAhead(store, "SELECT nextval('counter') FROM range(1000000)")).toBeGreaterThan(10 * 2048);
});

test('a result’s text is bounded by what its pages record, and is unknown if the statement can make more', async () => {
  const { table, path } = await newTable({ n: 'int64', a: 'string', j: 'json' }, { page: { rows: 2 } });
  await table.append(['é', 'abcde', null].map((a) => ({ ts, a, j: [1] })));
  const store = await storeAt(path);
  const { schema, pages } = store.log.snapshot;
  const parse = async (sql) =>
    simpleSelectOf(await store.engine.withSession((session) => parseSelect(session, sql)), schema);
  const textOf = async (sql, some = pages) => Object.values(textAtMost(await parse(sql), schema, some));
  const unknown = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];

  for (const [sql, expected] of [
    ['FROM events', [16, 5]],
    ['SELECT a, e.J FROM events e', [16, 5]],
    ['SELECT *, a, max(a) FROM events GROUP BY ALL', [48, 5]],
    ['SELECT a AS b, b, events, j.n FROM events', [64, 5]],
    ['SELECT n, events.ts, count(a), min(n) FROM events GROUP BY ALL', [0, 0]],
    ['SELECT repeat(a, 9) FROM events', unknown],
    ['SELECT n FROM events e(ts, x, n)', unknown],
    ['FROM events a, events b', unknown],
  ])
    expect(await textOf(sql), sql).toEqual(expected);
  expect(await textOf('FROM events', [{ ...pages[0], text: undefined }])).toEqual(unknown);
  expect(valuesAtMost(await parse("FROM 'other.parquet'"), schema, [])).toBe(Number.POSITIVE_INFINITY);
});

test('queryMemoryBytes sets DuckDB’s memory limit', async () => {
  const table = await reopen((await newTable()).path, { queryMemoryBytes: 2 ** 26 });
  expect(await values(table, "SELECT current_setting('memory_limit')")).toEqual(['64.0 MiB']);
  await expect(reopen('anywhere', { queryMemoryBytes: 5 })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});
