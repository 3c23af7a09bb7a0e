import { expect, test } from 'vitest';
import { Engine } from '../../../connectors/duckdb/engine.js';
import { parseSelect } from '../../../connectors/duckdb/statements.js';
import { truncatesOnlyColumns } from '../../../connectors/duckdb/utc-truncation.js';
import { parseDefinition, schemaOf } from '../../../src/schema/schema.js';
import { simpleSelectOf } from '../../../src/sql/simple-select.js';
import { plainDuckDb } from '../../support/duckdb.js';
import { newTable, scratchFile } from '../../support/tables.js';

const COLUMNS = { seen: 'timestamp', day: 'date' };

test('times from the year 1 to 9999 are truncated as DuckDB does it, in UTC and outside it', async () => {
  const duckdb = await plainDuckDb();
  await duckdb.run(`CREATE TABLE events AS
    SELECT TIMESTAMPTZ '2026-03-01' AS ts, seen::TIMESTAMPTZ AS seen FROM (
      SELECT TIMESTAMP '0001-01-01' + to_microseconds((hash(n) % 315537897600000000)::BIGINT) FROM range(60000) AS t(n)
      UNION ALL SELECT unnest(['0001-01-01', '1582-10-10', '1969-12-31 23:59:59.999999', '9999-12-31 23:59:59.999999', NULL])::TIMESTAMP
    ) AS t(seen)`);
  const input = scratchFile('events.parquet', '');
  await duckdb.run(`COPY events TO '${input}'`);
  const { table } = await newTable(COLUMNS);
  await table.ingest(input);

  const statements = ['second', 'minute', 'HOUR', 'day', 'week', 'month', 'quarter', 'year'].map(
    (unit) => `SELECT count(*)::VARCHAR, sum(hash(seen, date_trunc('${unit}', seen)))::VARCHAR,
      min(date_trunc('${unit}', seen))::VARCHAR, any_value(typeof(date_trunc('${unit}', ts))) FROM events`,
  );
  // The last shows that the quick macro does not outlive its statement.
  statements.push(
    `SELECT date_trunc('day', 'infinity'::TIMESTAMPTZ)::VARCHAR, date_trunc('day', INTERVAL 36 HOUR)::VARCHAR`,
  );
  for (const timeZone of ['UTC', 'Asia/Kolkata']) {
    await duckdb.run(`SET TimeZone = '${timeZone}'`);
    for (const sql of statements) {
      const { rows } = await table.query(sql, { timeZone });
      expect(rows, sql).toEqual(await (await duckdb.run(sql)).getRowObjects());
    }
  }
});

test.for([
  ["SELECT date_trunc('hour', ts) AS hour, count(*) FROM events GROUP BY hour", true],
  ["SELECT DATE_TRUNC('Day', Seen) FROM Events e WHERE ts > date_trunc('year', now())", true],
  ['SELECT ts FROM events', false],
  ["SELECT date_trunc('hour', ts), date_trunc('month', day) FROM events", false],
  ["SELECT date_trunc('century', ts) FROM events", false],
  ["SELECT date_trunc('hour', ts + INTERVAL 1 DAY) FROM events", false],
  ["SELECT day AS ts FROM events ORDER BY date_trunc('day', ts)", false],
  ["SELECT * REPLACE (day AS ts) FROM events ORDER BY date_trunc('day', ts)", false],
  ["SELECT date_trunc('day', ts) FROM events AS e(a, b, ts)", false],
  ["SELECT [date_trunc('day', ts) FOR ts IN [day]] FROM events", false],
  ["WITH events AS (SELECT current_date AS ts) SELECT date_trunc('day', ts) FROM events", false],
  ["SELECT date_trunc('day', ts) FROM 'other.parquet'", false],
])('%s takes the quick way: %s', async ([sql, expected], { onTestFinished }) => {
  const engine = new Engine();
  onTestFinished(() => engine.close());
  const schema = schemaOf(parseDefinition({ time: 'ts', columns: { ts: 'timestamp', ...COLUMNS } }, 'the test'));
  const select = simpleSelectOf(await engine.withSession((session) => parseSelect(session, sql)), schema);
  expect(select !== undefined && truncatesOnlyColumns(select, schema)).toBe(expected);
});
