import { DuckDBConnection } from '@duckdb/node-api';
import { expect, onTestFinished, test, vi } from 'vitest';
import { bindParameters, typeParameters } from '../../../connectors/duckdb/parameters.js';
import { people } from './people.js';

test('the strings of a list parameter take the type of what they are compared with, and prune', async () => {
  const { table, sandboxed } = await people();
  const countInSandbox = await sandboxed();
  const times = ['2026-03-02T10:00:00Z', null, '2026-03-03 11:00:00+01'];
  for (const [predicate, params, rowCount, pagesScanned] of [
    ['ts IN $1', [times], 2, 2],
    ['ts IN ? AND n < ?', [times, 2], 1, 1],
    ['n < ? AND ts = ANY(?)', [2, times], 1, 1],
    ['list_contains($times, events.ts)', { times }, 2, 2],
    ['ts IN (SELECT unnest(?1))', [times], 2, 2],
    ['ts NOT IN $1', [times], 2, 4],
    ['ts > ALL($1)', [['2026-03-01', '2026-03-03']], 2, 4],
    ['ts::DATE IN $1', [['2026-03-02', '2026-04-01']], 1, 1],
    ["date_trunc('day', ts) = ANY($1)", [['2026-03-02']], 1, 1],
    ['id IN $1', [['5000000000', '020']], 2, 2],
    ['id IN $1 OR who IN $1', [['10']], 1, 1],
    ['lower(who) = ANY($1)', [['a', '1']], 1, 4],
    ['to_json(n) = ANY($1)', [['1', 'not JSON']], 1, 4],
    ['ts IN $1', [[...times, ...Array(200).fill('2020-01-01')]], 2, 2],
  ]) {
    const sql = `FROM events WHERE ${predicate}`;
    const result = await table.query(sql, { params });
    expect.soft(result, predicate).toMatchObject({ rows: { length: rowCount }, stats: { pagesScanned } });
    expect.soft(await table.explain(sql, { params }), predicate).toMatchObject({ pagesScanned });
    expect.soft(await countInSandbox(sql, params), predicate).toBe(rowCount);
  }
  const inTokyo = { params: [['2026-03-02 19:00']], timeZone: 'Asia/Tokyo' };
  expect((await table.query('SELECT ts IN $1 FROM events WHERE ts IN $1', inTokyo)).rows).toEqual([
    { 'contains($1, ts)': true },
  ]);
  await expect(table.query('FROM events WHERE ts IN $1', { params: [['soon']] })).rejects.toThrow(/Conversion.*soon/);
});

test('a long list is joined instead of searched, with the same rows and names as in plain DuckDB', async () => {
  const { table, plain } = await people();
  const duckdb = await plain();
  const ids = [20, null, ...Array.from({ length: 200 }, (_, at) => 30 + at)];
  const prepare = vi.spyOn(DuckDBConnection.prototype, 'extractStatements');
  onTestFinished(() => vi.restoreAllMocks());
  for (const [sql, isJoined, list = ids] of [
    ['SELECT n FROM events WHERE id IN $1', true],
    ['SELECT n FROM events WHERE id NOT IN $1', true],
    ['SELECT n FROM events WHERE NOT list_contains($1, id)', true],
    [`SELECT n FROM events WHERE id NOT IN [${ids.map(String)}] AND $1 IS NOT NULL`, true],
    ['SELECT nullif(id, 10) IN $1, nullif(id, 10) NOT IN $1, n FROM events', true],
    ['SELECT id IN $1 AS hit, count(*) FILTER (id IN $1) FROM events GROUP BY ALL', true],
    ['SELECT a.n FROM events a JOIN events b ON a.id + b.id IN $1', true],
    ['SELECT n FROM (FROM events ORDER BY n LIMIT 2) WHERE id IN $1', true],
    ['SELECT a.n FROM events a FULL JOIN events b ON a.id + b.id IN $1', false],
    ['SELECT id IN $1 AS hit, NOT hit FROM events', false],
    ['SELECT id IN $1 FROM events GROUP BY id IN $1', false],
    ['SELECT n FROM events WHERE TRY(id IN $1) AND len([x FOR x IN [id] IF x IN $1]) > 0', false],
    ['SELECT nullif(id, 10) IN $1 FROM events', false, Array(200).fill(null)],
    ['SELECT n FROM events WHERE id IN $1', false, [20, 30]],
  ]) {
    const ordered = `${sql} ORDER BY ALL`;
    const { rows, columns } = await table.query(ordered, { params: [list] });
    expect.soft(/unnest|proteus_list/.test(prepare.mock.lastCall[0]), sql).toBe(isJoined);
    const statement = await duckdb.prepare(ordered);
    bindParameters(statement, typeParameters([list]));
    const expected = await statement.runAndReadAll();
    expect.soft(rows.map(Object.values), sql).toEqual(expected.getRows());
    expect.soft(columns.map(({ name }) => name)).toEqual(expected.deduplicatedColumnNames());
  }
});
