import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  collect,
  EVENT_COLUMNS,
  events,
  newTable,
  reopen,
  START_MS,
  scratchFolder,
  values,
} from '../../support/tables.js';

const HOUR_MS = 3_600_000;

/** Ten pages of an hour each. Every page spans nearly all ids, names and devices; `n` rises. */
async function hourlyTable() {
  const rows = events(1000).map((event) => ({
    ...event,
    ts: new Date(START_MS + 36_000 * event.n),
    name: `name-${String(event.id).padStart(10, '0')}`,
    device: `device-${event.n % 37}`,
    wide: `${event.id}.5`,
    rare: event.n === 250 ? null : 1,
  }));
  const columns = { ...EVENT_COLUMNS, name: 'string', device: 'string', wide: 'decimal(38,2)', rare: 'int32' };
  const made = await newTable(columns, {
    indexes: [['id'], ['name'], ['wide'], ['device', 'id']],
    page: { rows: 100 },
  });
  await made.table.append(rows);
  return { ...made, rows };
}

test('each form of predicate and statement skips the pages that it should', async () => {
  const { table, rows } = await hourlyTable();
  const [{ id, name, device }, other] = [rows[455], rows[777]];
  const cases = [
    [`FROM events WHERE id = ${id}`, 1],
    [`FROM events WHERE id BETWEEN ${id - 10} AND ${id} + 10`, 1],
    [`FROM events WHERE id > ${id}.5 AND ${id + 999} >= id`, 0],
    [`FROM events WHERE id IN (${id}, '${id}'::BIGINT, ${other.id}, NULL)`, 2],
    [`FROM events WHERE id = '${id}' OR name = '${other.name}'`, 2],
    [`FROM events WHERE NOT (id < ${id} OR id > ${id})`, 1],
    ['FROM events WHERE id = ?', 1, [BigInt(id)]],
    ['FROM events WHERE id = $id', 1, { id: String(id) }],
    ['FROM events WHERE id IN $1', 2, [[id, other.id]]],
    ['FROM events WHERE name = ANY($1)', 1, [[name]]],
    [`FROM events WHERE wide BETWEEN ${id} AND ${id + 1}`, 1],
    [`FROM events WHERE name LIKE '${name.slice(0, -2)}%'`, 1],
    [`FROM events WHERE starts_with(name, '${name.slice(0, -1)}')`, 1],
    [`FROM events WHERE device = '${device}' AND id BETWEEN ${id - 2e5} AND ${id + 2e5}`, 1],
    ['FROM events WHERE rare IS NULL', 1],
    ['FROM events WHERE rare <> 1', 0],
    ['FROM events WHERE n NOT BETWEEN 100 AND 899', 2],
    ["FROM events WHERE ts >= '2026-03-01 09:00'", 1],
    ['FROM events WHERE ts < $1::TIMESTAMPTZ + INTERVAL 1 HOUR', 1, [new Date(START_MS)]],
    ['FROM events WHERE ts > now() + INTERVAL 100 YEAR', 0],
    ['FROM events WHERE ts::DATE > current_date + 36500', 0],
    ["FROM events WHERE ts::DATE = '2026-03-02'", 0],
    ["FROM events WHERE date_trunc('hour', ts) = '2026-03-01 04:00'", 1],
    ["FROM events WHERE time_bucket(INTERVAL 10 MINUTE, ts) = '2026-03-01 04:20'", 1],
    [`FROM events WHERE epoch_ms(ts) = ${START_MS + 4.5 * HOUR_MS}`, 1],
    ['FROM events WHERE year(ts) = 2025', 0],
    [`FROM events a JOIN events b ON a.device = b.device AND b.id = ${other.id} WHERE a.id = ${id}`, 2],
    [`FROM range(3) r LEFT JOIN events e ON e.id = ${id}`, 1],
    [`FROM events JOIN (VALUES (${id})) v(id) USING (id) WHERE id = ${id}`, 1],
    [`WITH e AS (SELECT id AS key, * FROM events) FROM e WHERE key = ${id}`, 1],
    [`WITH e AS (FROM events) FROM e WHERE id = ${id} UNION ALL FROM e WHERE id = ${other.id}`, 2],
    [`FROM (SELECT id, count(*) AS c FROM events GROUP BY id) WHERE id = ${id}`, 1],
    [`SELECT (SELECT max(n) FROM events WHERE id = ${id}), EXISTS (FROM main.events WHERE id = ${other.id})`, 2],
    [`/* é𝐃 */ FROM "Events" AS e WHERE e.ID = ${id};`, 1],
    [`FROM events WHERE id + 0 = ${id}`, 10],
    [`FROM events WHERE id = ${id} + (random() * 0)::INT AND ts >= '2026-03-01 04:00'`, 6],
    [`FROM (FROM events LIMIT 500) WHERE id = ${id}`, 10],
    [`FROM range(3) r LEFT JOIN events e ON true WHERE e.rare IS NULL`, 10],
    ['SELECT 1', 0],
  ];
  for (const [sql, pagesScanned, params] of cases) {
    const [pruned, whole] = [await table.query(sql, { params }), await table.query(sql, { params, prune: 'none' })];
    expect.soft(pruned.stats.pagesScanned, sql).toBe(pagesScanned);
    expect.soft(pruned.rows, sql).toEqual(expect.arrayContaining(whole.rows));
    expect.soft(pruned.rows, sql).toHaveLength(whole.rows.length);
  }
});

test('the three modes stop at their steps', async () => {
  const { table, rows } = await hourlyTable();
  const stats = async (prune) =>
    (await table.query(`FROM events WHERE id = ${rows[455].id} AND n >= 300`, { prune })).stats;
  expect(await stats('none')).toMatchObject({ pagesTotal: 10, pagesAfterMinMax: 10, pagesScanned: 10 });
  const { pagesAfterMinMax, pagesScanned } = await stats('minmax');
  expect([pagesAfterMinMax, pagesAfterMinMax > 1 && pagesAfterMinMax <= 7]).toEqual([pagesScanned, true]);
  expect(await stats('filters')).toMatchObject({ pagesTotal: 10, pagesAfterMinMax, pagesScanned: 1 });
  await expect(stats('all')).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test('a statement keeps its meaning and its column names, whatever its form', async () => {
  const { table } = await hourlyTable();
  const { columns } = await table.query('SELECT (SELECT min(n) FROM events WHERE n > 5), n, n FROM events LIMIT 1');
  expect(columns.map(({ name }) => name)).toEqual(['(SELECT min(n) FROM events WHERE (n > 5))', 'n', 'n:1']);
  expect(await values(table, 'SELECT main.events.n FROM events WHERE n = 3')).toEqual([3n]);
  for (const [sql, expected] of [
    ["WITH a AS (FROM events) SELECT count(*) FROM (FROM a WHERE n = 1 UNION ALL FROM query_table('a'))", 1001n],
    ['SELECT n FROM events WHERE n = CASE (SELECT count(*) FROM events) WHEN 0 THEN 1 WHEN 1000 THEN 2 END', 2n],
    ['SELECT n + (SELECT max(n) FROM events) FROM events WHERE n = 1 GROUP BY n + (SELECT max(n) FROM events)', 1000n],
    [`SELECT${'\u00a0'.repeat(9)}count(*) FROM events a,events b WHERE b.n = 1`, 1000n],
    ['SELECT [MAP {1: (2, 3)}, NULL]', [[{ key: 1, value: { 1: 2, 2: 3 } }], null]],
    ["SELECT array_value((1, 'infinity'::DATE))", [{ 1: 1, 2: 'infinity' }]],
  ])
    expect(await values(table, sql), sql).toEqual([expected]);
  expect(await values(table, 'TABLE events')).toHaveLength(1000);
  expect(await values(table, 'DESCRIBE events')).toEqual(Object.keys(table.definition.columns));
  expect(await values(table, 'SHOW TABLES')).toEqual(['events']);
  expect(await values(table, 'SELECT count FROM (SUMMARIZE events) LIMIT 1')).toEqual([1000n]);
  expect(await values(table, "SELECT count(*) FROM query('FROM events')")).toEqual([1000n]);
  expect((await table.query('PIVOT (SELECT n % 2 AS odd FROM events) ON odd USING count(*);')).rows).toEqual([
    { 0: 500n, 1: 500n },
  ]);
  expect(await collect(table.stream('PIVOT (SELECT n % 2 AS odd FROM events) ON odd USING count(*)'))).toHaveLength(1);
  expect(
    await values(
      table,
      "SELECT count(*) FROM (SELECT ts, DATE '2020-01-01' AS current_date FROM events) WHERE ts > current_date",
    ),
  ).toEqual([1000n]);
});

test('now() is one instant for the pruning and the scan', async () => {
  const { table } = await newTable({}, { page: { rows: 1 } });
  await table.append(Array.from({ length: 200 }, (_, at) => ({ ts: new Date(Date.UTC(2026, 0, 1, 0, 0, 0, at)) })));
  // The page that matches changes with each millisecond.
  const sql = "FROM events WHERE ts = TIMESTAMPTZ '2026-01-01' + to_milliseconds(epoch_us(now()) // 1000 % 200)";
  for (let run = 0; run < 20; run++)
    expect(await table.query(sql)).toMatchObject({ rows: { length: 1 }, stats: { pagesScanned: 1 } });
});

test("times are read in the table's zone, or the query's", async () => {
  const { table } = await newTable({}, { timeZone: 'Asia/Tokyo' });
  await table.append([{ ts: '2026-03-01 08:00' }]);
  expect(await values(table, "SELECT ts FROM events WHERE ts::DATE = '2026-03-01'")).toEqual([
    new Date('2026-02-28T23:00Z'),
  ]);
  expect(await values(table, "SELECT ts FROM events WHERE ts::DATE = '2026-03-01'", { timeZone: 'UTC' })).toEqual([]);
});

test('odd characters in the folder, names and parameters stay text', async () => {
  const [name, column, text] = ['my "events"', `a'"); --`, "'; DROP\0\\"];
  const { table, path } = await newTable({ [column]: 'string', id: 'int64' }, { name, indexes: [[column]] });
  await table.append([{ ts: START_MS, [column]: text, id: 1 }]);
  await table.append([{ ts: START_MS, [column]: "'; DROP", id: 2, late: 1 }]);
  const odd = join(scratchFolder(), "id=5/it's [a]*?% é");
  mkdirSync(odd, { recursive: true });
  renameSync(path, odd);
  const moved = await reopen(odd);
  await moved.append([{ ts: START_MS, id: 3 }]);
  expect(await moved.rebuild({ all: true })).toMatchObject({ filtersRebuilt: 3 });
  expect(await values(moved, `SELECT id FROM "my ""events""" WHERE "a'""); --" = ?`, { params: [text] })).toEqual([1n]);
  expect(await values(moved, 'SELECT id FROM "my ""events"""')).toEqual([1n, 2n, 3n]);
});

test.for([
  ['SELEC 1', /syntax error.*\n\nLINE 1: SELEC 1\n {8}\^/],
  ['SELECT nope FROM events', /"nope" not found.*LINE 1: SELECT nope FROM events/s],
  ['FROM event', /This table is called events/],
  ['DELETE FROM events', /Only one SELECT/],
  ["COPY events TO 'out.csv'", /Only one SELECT/],
  ['CREATE TABLE t (a INT); SELECT 1', /Only one SELECT/],
  ['SELECT 1; SELECT 2', /exactly one SELECT/],
  ['', /exactly one SELECT/],
  ['FROM events WHERE id = $1', /parameter/],
  ["FROM events WHERE id = 'x'", /^Conversion Error[^\n]*$/],
])('%s fails with a message about the user’s text, and the next query works', async ([sql, message]) => {
  const { table } = await newTable(EVENT_COLUMNS);
  await table.append(events(3));
  await expect(table.query(sql)).rejects.toThrow(message);
  expect(await values(table, 'SELECT count(*) FROM events')).toEqual([3n]);
});

test('lists of 100,000 values prune, and longer ones are refused', async () => {
  const { table, rows } = await hourlyTable();
  const ids = [rows[455].id, ...Array.from({ length: 99_999 }, (_, at) => -1 - at)];
  for (const [sql, params] of [[`FROM events WHERE id IN (${ids})`], ['FROM events WHERE id = ANY(?)', [ids]]]) {
    expect(await table.query(sql, { params })).toMatchObject({ rows: { length: 1 }, stats: { pagesScanned: 1 } });
  }
  await expect(table.query(`FROM events WHERE id IN (${ids}, 1)`)).rejects.toThrow('over 100000 values');
  await expect(table.query('FROM events WHERE id IN ?', { params: [[...ids, 1]] })).rejects.toThrow(
    'over 100000 values',
  );
  await expect(table.query(`SELECT '${'x'.repeat(2_000_000)}'`)).rejects.toThrow('characters long');
});

test('explain tells the ranges, the pages after each step, and what could not prune', async () => {
  const { table, rows } = await hourlyTable();
  const { id } = rows[455];
  const explanation = await table.explain(
    `FROM events e WHERE id BETWEEN ${id} AND ${id + 5} AND n > 10 AND lower(name) = 'x'`,
  );
  expect(explanation.pages).toEqual([expect.stringMatching(/^2026-03-01\/.*\.parquet$/)]);
  expect(explanation.references).toEqual([
    {
      name: 'e',
      ranges: `${id} <= id <= ${id + 5} AND n >= 11`,
      indexes: ['id'],
      unindexed: ['n'],
      pagesAfterMinMax: expect.any(Number),
      pagesScanned: 1,
      unused: [{ predicate: `(lower("name") = 'x')`, reason: expect.stringContaining('bare column') }],
    },
  ]);
  expect((await table.inspect()).windowQueries).toBe(0);
});
