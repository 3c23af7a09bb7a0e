import { DuckDBConnection } from '@duckdb/node-api';
import { expect, onTestFinished, test, vi } from 'vitest';
import { people } from '../../operators/query/people.js';

const WHOLE = 'ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING';
const passing = (predicate) => `SELECT n FROM events WHERE ${predicate} ORDER BY n`;

// If plain DuckDB starts to get one of these right, its workaround can go.
test.for([
  [passing('TRY_CAST(id AS INTEGER) > 0'), '0 1 2'],
  [passing('0 <try_cast /* ) */ (id AS DECIMAL(4, 0))'), '0 1 2'],
  [passing('TRY_CAST(id AS INTEGER) + 1 > 1'), '0 1 2'],
  [passing('TRY_CAST(id AS INTEGER) IS NOT DISTINCT FROM NULL'), '3'],
  [passing('TRY(id::INTEGER > 0)'), '0 1 2'],
  [
    'SELECT TRY_CAST(id AS INTEGER) > 0, count(*) FROM events GROUP BY TRY_CAST(id AS INTEGER) > 0 ORDER BY 2',
    ',1 true,3',
  ],
  ['PIVOT (SELECT 1 AS k FROM events WHERE TRY_CAST(id AS INTEGER) > 0) ON k', '3'],
  [
    'SELECT count(*) OVER (PARTITION BY id, who), sum(n) OVER (PARTITION BY who, who) FROM events ORDER BY n',
    '1,2 1,1 1,2 1,3',
  ],
  [
    'SELECT count(*) OVER (PARTITION BY who, e.who), sum(n) OVER (PARTITION BY id, who) FROM events e ORDER BY n',
    '2,0 1,1 2,2 1,3',
  ],
  [
    'SELECT rank() OVER a, rank() OVER b FROM events WINDOW a AS (PARTITION BY who, who::VARCHAR ORDER BY n), b AS (PARTITION BY who, id ORDER BY n) ORDER BY n',
    '1,1 1,1 2,1 1,1',
  ],
  [
    `SELECT n FROM events QUALIFY row_number(ORDER BY id DESC) OVER (PARTITION BY who ORDER BY ts ${WHOLE}) = 1 ORDER BY n`,
    '1 2 3',
  ],
  [
    `FROM (SELECT n, row_number(ORDER BY id DESC) OVER w AS r FROM events WINDOW w AS (ORDER BY ts ${WHOLE})) WHERE r <= 2 ORDER BY n`,
    '2,2 3,1',
  ],
  [passing("who LIKE 'п%а'"), '3'],
  [passing("who LIKE 'п_ка'"), '3'],
  [passing("who LIKE 'п' || '%а'"), '3'],
  [passing("who LIKE lower('П%А')"), '3'],
  [passing("who LIKE '\x7f%a'"), ''],
])('%s is right here, under the same column names, and wrong in plain DuckDB', async ([sql, expected]) => {
  const { table, ask, plain } = await people();
  expect(await ask(sql)).toBe(expected);

  const duckdb = await plain();
  const wrong = await duckdb.runAndReadAll(sql).then((result) => result.getRows().join(' '), String);
  expect(wrong).not.toBe(expected);
  await duckdb.run('PRAGMA disable_optimizer');
  const names = (await duckdb.run(sql)).deduplicatedColumnNames();
  expect((await table.query(sql)).columns.map(({ name }) => name)).toEqual(names);
});

test('the workarounds reach parameters, files, statements in strings, and the server', async () => {
  const { ask, pages, sandboxed } = await people();
  expect(await ask(passing('who LIKE ?'), ['п%а'])).toBe('3');
  expect(await ask("FROM query('SELECT count(*) FROM events WHERE TRY_CAST(id AS INTEGER) > 0')")).toBe('3');
  expect(await ask(`SELECT n FROM ${pages} WHERE who LIKE 'п%а'`)).toBe('3');
  const count = await sandboxed();
  for (const predicate of ['TRY_CAST(id AS INTEGER) > 0', 'TRY(id::INTEGER > 0)'])
    expect(await count(passing(predicate)), predicate).toBe(3);
  expect(await count(passing("who LIKE 'п%а'"))).toBe(1);
});

test('an edited column keeps its name wherever it stands in the list', async () => {
  const { table, plain } = await people();
  const duckdb = await plain();
  const cast = 'TRY_CAST(id AS INTEGER)';
  for (const sql of [
    `SELECT DISTINCT ON (n, id)${cast}, (1 + n) * ${cast}, [n, ${cast}], k: ${cast}, ${cast} l FROM events`,
    `SELECT ALL/* , */-${cast}, n IS DISTINCT FROM ${cast}, TRY(extract(year FROM ts) + ${cast}) FROM events`,
    `FROM events SELECT 'é,', (SELECT ${cast}), ARRAY(SELECT n FROM events ORDER BY who, ${cast}), EXISTS (SELECT ${cast})`,
    `SELECT CASE (SELECT ${cast}) WHEN 1 THEN 2 WHEN 3 THEN 4 END, TRY_CAST(COLUMNS('^(n|id)$') AS INTEGER) FROM events`,
    `FROM (SELECT ${cast}.abs(), 1e3 + ${cast} FROM events) UNION ALL SELECT ${cast}, 1 FROM events`,
    `SELECT ${['int8', 'tinyint', 'uinteger', 'hugeint', 'double', 'real', 'decimal(4,2)', 'text', 'date', 'time', 'timestamp', 'timestamptz', 'timestamp_ms', 'json', 'uuid', 'bytea', 'bool', 'date[]'].map((type) => `TRY_CAST(who AS ${type})`)} FROM events`,
    `SELECT ${cast} > 0 AND ts > DATE '2026-01-01' + INTERVAL 1 HOUR + INTERVAL 2 DAY + INTERVAL 3 SECOND FROM events`,
    `SELECT ${cast} > 0 AND date(ts) < ts::DATE AND DATE '2026-01-01' < CAST(ts AS DATE) + 1 AND DATE (ts) IS NULL FROM events`,
    `SELECT ${cast} > 0 AND date(ts::DATE + 1) IS NULL, ${cast} > 0 AND (date(ts) + 1)::DATE IS NULL FROM events`,
    `SELECT "${cast}" FROM (SELECT\u00a0$$)$$,\u3000${cast} FROM events)`,
  ]) {
    const names = (await table.query(sql)).columns.map(({ name }) => name);
    expect.soft(names, sql).toEqual((await duckdb.run(sql)).deduplicatedColumnNames());
  }
});

test('ordinary statements reach DuckDB as they were written, with its optimizer on', async () => {
  const { ask } = await people();
  await ask(passing('TRY(id::INTEGER > 0)'));
  const run = vi.spyOn(DuckDBConnection.prototype, 'run');
  onTestFinished(() => vi.restoreAllMocks());
  for (const tail of [
    "WHERE who LIKE 'п%' OR who LIKE 'a%п_' OR who LIKE 'a' || '%' OR prefix(who, 'п') OR starts_with(who, 'п')",
    'QUALIFY row_number() OVER (PARTITION BY who, id ORDER BY ts) = 1',
    'QUALIFY rank() OVER (PARTITION BY who, id ORDER BY ts) = count(*) OVER (PARTITION BY who, id)',
    "WHERE TRY(who::INTEGER) > 0 AND who <> 'try_cast(' -- try_cast(",
  ]) {
    await ask(`SELECT n FROM events ${tail}`);
    const sent = run.mock.calls.splice(0).join();
    expect(sent).toContain(tail);
    expect(sent).not.toMatch(/MACRO|PRAGMA|coalesce/);
  }
  // Only the optimizer drops this cast, which would fail.
  expect(await ask('SELECT count(*) FROM events WHERE id::INTEGER > 0')).toBe('4');
});
