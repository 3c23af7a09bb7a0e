import { copyFileSync, existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Engine } from '../../../connectors/duckdb/engine.js';
import { lockedEngine } from '../../../connectors/duckdb/locked-engine.js';
import { Sandbox } from '../../../operators/query/sandbox.js';
import { REFUSED_FUNCTIONS } from '../../../operators/query/vet.js';
import { storeAt } from '../../support/server.js';
import { collect, EVENT_COLUMNS, events, filesUnder, newTable, scratchFile } from '../../support/tables.js';

async function newSandbox(definition = {}) {
  const { table, path } = await newTable(EVENT_COLUMNS, definition);
  await table.append([...events(10), { ts: 'a dead letter' }]);
  const sandbox = await Sandbox.open(await storeAt(path), 2 ** 28);
  onTestFinished(() => sandbox.close());
  const rowCount = async (sql) =>
    (await collect(sandbox.stream(sql, {}))).reduce((sum, { chunk }) => sum + (chunk?.rowCount ?? 0), 0);
  return { sandbox, path, rowCount };
}

async function rowsOf(engine, sql) {
  return engine.withSession(async ({ connection }) => (await connection.run(sql)).getRows());
}

test('whatever reaches beyond the table is refused, at every entrance, and nothing is written', async () => {
  const { sandbox, path, rowCount } = await newSandbox();
  const [letters, log, page] = ['.ndjson', '.json', '.parquet'].map((ending) => filesUnder(path, ending)[0]);
  const before = filesUnder(path);
  for (const [sql, reason] of [
    [`COPY (SELECT 1) TO '${path}/copy.csv'`, /Only one SELECT/],
    [`SELECT 1; COPY (SELECT 1) TO '${path}/copy.csv'`, /one SELECT/],
    [`SELECT 1) TO '${path}/copy.csv' --`, /Parser Error/],
    [`ATTACH '${path}/new.db'`, /Only one SELECT/],
    [`EXPLAIN ANALYZE COPY (SELECT 1) TO '${path}/copy.csv'`, /Only one SELECT/],
    ["SET TimeZone = 'Asia/Tokyo'", /Only one SELECT/],
    ['SELECT 1; SELECT 2', /exactly one SELECT/],
    [`PIVOT read_text('${letters}') ON content`, /PIVOT must list/],
    [`PIVOT events ON n IN (SELECT content FROM read_text('${letters}'))`, /PIVOT must list/],
    [`FROM read_text('${letters}')`, /does not run read_text/],
    [`FROM system.main."READ_Parquet"('${page}')`, /does not run read_parquet/],
    [`FROM events WHERE n = (SELECT count(*) FROM glob('${path}/**'))`, /does not run glob/],
    [`FROM range((SELECT size FROM read_blob('${log}')))`, /does not run read_blob/],
    [`FROM events ORDER BY (FROM '${log}') LIMIT 1`, /cannot read/],
    [`SUMMARIZE '${letters}'`, /cannot read/],
    [`FROM "${log.slice(0, -5)}".json`, /cannot read/],
    [`WITH "${log}" AS (FROM "${log}") FROM "${log}"`, /cannot read/],
    ['WITH pg_settings AS (FROM pg_settings) FROM pg_settings', /cannot read/],
    ['WITH a AS (FROM pg_settings), pg_settings AS (SELECT 1) FROM a', /cannot read/],
    ['WITH RECURSIVE pg_settings AS (FROM pg_settings UNION FROM pg_settings) FROM pg_settings', /cannot read/],
    ['FROM (WITH duckdb_views AS (SELECT 1) SELECT 1), duckdb_views', /cannot read/],
    ['FROM evnts', /called events/],
    ['SHOW ALL TABLES', /DESCRIBE events/],
    ["FROM query('SELECT 1')", /does not run query/],
    ["FROM query_table('events')", /does not run query_table/],
    ["FROM json_execute_serialized_sql(json_serialize_sql('SELECT 1'))", /does not run json_execute/],
    [`FROM enable_logging(storage = 'file', storage_path = '${path}/logs')`, /does not run enable_logging/],
    [`FROM enable_profiling(save_location = '${path}/profile.json')`, /does not run enable_profiling/],
    ['FROM checkpoint()', /does not run checkpoint/],
    ["SELECT write_log('x')", /does not run write_log/],
    ["SELECT ('HOME').getenv()", /does not run getenv/],
    ["SELECT [current_setting(x) FOR x IN ['allowed_directories']]", /does not run current_setting/],
    [`FROM events WHERE n = len(json_serialize_plan('FROM "${log}"'))`, /does not run json_serialize_plan/],
    [`SELECT ${'abs('.repeat(250)}1${')'.repeat(250)}`, /nested more than 200/],
    [`${'FROM ('.repeat(150)}SELECT 1${')'.repeat(150)}`, /nested more than 200/],
    [Array(65).fill('FROM events').join(' UNION ALL '), /more than 64 times/],
    [
      `WITH t0 AS (SELECT 1), ${Array.from({ length: 30 }, (_, at) => `t${at + 1} AS (FROM t${at} a, t${at} b)`)} FROM t30`,
      /Nest fewer/,
    ],
    [`SELECT 1${'+1'.repeat(30_000)}`, /depth|nested/],
    [`SELECT ${'['.repeat(30_000)}1${']'.repeat(30_000)}`, /Parser Error/],
  ]) {
    for (const enter of [rowCount, (text) => sandbox.explain(text, {}), (text) => sandbox.mapPages(text, {})])
      await expect(enter(sql), sql.slice(0, 200)).rejects.toThrow(reason);
  }
  expect(filesUnder(path)).toEqual(before);
});

test('a table that is named like a kind of file opens none', async () => {
  const { path, rowCount } = await newSandbox({ name: 'json' });
  expect(await rowCount('FROM json')).toBe(10);
  await expect(rowCount(`FROM "${filesUnder(path, '.json')[0].slice(0, -5)}".json`)).rejects.toThrow(/cannot read/);
});

test('ordinary SQL runs', async () => {
  const { rowCount } = await newSandbox();
  for (const [sql, count] of [
    ['WITH a AS (FROM events), B AS (FROM a WHERE n < 4) FROM b JOIN main.EVENTS USING (n);', 4],
    ['WITH events AS (FROM events WHERE n = 1) FROM events', 1],
    ['WITH RECURSIVE r(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM r WHERE i < 5) FROM r', 5],
    ['WITH RECURSIVE r(i) USING KEY (i) AS (SELECT 1 UNION SELECT 2 FROM r, recurring.r s WHERE r.i < 2) FROM r', 2],
    ["FROM events, unnest([1, 2]), generate_series(1, 2), json_each('[1]')", 40],
    ['PIVOT events ON n IN (1, 2) USING count(*) GROUP BY id', 10],
    ["SELECT date_trunc('day', ts), count(*) FROM events WHERE ts < now() + INTERVAL 99 YEAR GROUP BY ALL", 1],
    [`FROM events WHERE ${Array.from({ length: 1000 }, (_, at) => `n = ${2 * at}`).join(' OR ')}`, 5],
    [Array(50).fill('FROM events').join(' UNION ALL '), 500],
    ['DESCRIBE events', 3],
    ['SUMMARIZE events', 3],
    ['VALUES (1), (2)', 2],
  ])
    expect(await rowCount(sql), sql).toBe(count);
});

test('behind the vetting, DuckDB itself opens nothing outside the folder and keeps its settings', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  await table.append(events(1));
  const engine = lockedEngine((await storeAt(path)).pages.folder, 2 ** 28);
  onTestFinished(() => engine.close());
  const outside = scratchFile('outside.txt', 'text');
  copyFileSync(outside, `${path}-neighbour.txt`);
  expect(await rowsOf(engine, `SELECT n FROM '${filesUnder(path, '.parquet')[0]}'`)).toEqual([[0n]]);
  for (const sql of [
    `FROM read_text('${outside}')`,
    `FROM read_text('${path}-neighbour.txt')`,
    `FROM read_text('${path}/../table-neighbour.txt')`,
    `COPY (SELECT 1) TO '${dirname(outside)}/copy.csv'`,
    'SET enable_external_access = true',
    "SET memory_limit = '1TB'",
  ])
    await expect(rowsOf(engine, sql), sql).rejects.toThrow(/Permission Error|locked/);
  expect(existsSync(join(dirname(outside), 'copy.csv'))).toBe(false);
});

test('each function of this DuckDB that has an effect or reads the catalogue has been judged', async () => {
  const engine = new Engine();
  onTestFinished(() => engine.close());
  const suspects = await rowsOf(
    engine,
    `SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_type IN ('scalar', 'macro')
      AND (has_side_effects OR regexp_matches(macro_definition, '(?i)(duckdb|pragma)_|sleep|setting')) ORDER BY 1`,
  );
  const harmless = /^(.*uuid.*|random|error|stats|format_type|current_(connection|query|transaction)_id)$/;
  expect(suspects.length).toBeGreaterThan(10);
  expect(suspects.flat().filter((name) => !REFUSED_FUNCTIONS.has(name) && !harmless.test(name))).toEqual([]);
});
