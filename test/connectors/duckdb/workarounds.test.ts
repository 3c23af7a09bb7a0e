import { join } from 'node:path';
import { expect, test } from 'vitest';
import { plainDuckDb } from '../../support/duckdb.js';
import { collect, filesUnder, newTable, scratchFolder, values } from '../../support/tables.js';

const ts = '2026-03-01T10:00:00Z';

// If plain DuckDB starts to get one of these right, its workaround can go.
test.for([
  ["date_trunc('hour', day) = TIMESTAMP '2026-03-01'", [0]],
  ["date_trunc('year', day) <> '1969-12-31'", [0]],
  ['flag IS TRUE OR flag IS NOT TRUE', [0, 1]],
])('%s is right here, and wrong in plain DuckDB', async ([predicate, expected]) => {
  const { table, path } = await newTable({ n: 'int32', day: 'date', flag: 'boolean' }, { page: { rows: 1 } });
  await table.append([
    { ts, n: 0, day: '2026-03-01', flag: true },
    { ts, n: 1 },
  ]);
  expect(await values(table, `SELECT n FROM events WHERE ${predicate} ORDER BY n`, { prune: 'none' })).toEqual(
    expected,
  );

  const files = filesUnder(path, '.parquet').map((file) => `'${file}'`);
  const plain = await (await plainDuckDb()).run(`SELECT n FROM read_parquet([${files}]) WHERE ${predicate} ORDER BY n`);
  expect((await plain.getRows()).flat()).not.toEqual(expected);
});

test('a join does not change which rows a LIMIT under it picks', async () => {
  const { table } = await newTable({ n: 'int64' }, { page: { rows: 4 } });
  await table.append(Array.from({ length: 40 }, (_, n) => ({ ts, n })));
  const sql = 'SELECT n::INT FROM range(10, 15) b(n) JOIN (FROM events ORDER BY ALL LIMIT 12) a USING (n) ORDER BY n';
  for (let run = 0; run < 30; run++) expect(await values(table, sql)).toEqual([10, 11]);
});

test('both zeros keep their sign and are found, which DuckDB’s default Parquet options spoil', async () => {
  const { table } = await newTable({ x: 'float64', y: 'float64' });
  await table.append(Array.from({ length: 1000 }, (_, at) => ({ ts, x: at % 2 ? 5 : -0, y: at % 2 ? 0 : -0 })));
  expect(await values(table, 'SELECT count(*)::INT FROM events WHERE x = 0')).toEqual([500]);
  expect(await values(table, 'SELECT y FROM events LIMIT 2')).toEqual([-0, 0]);

  const [duckdb, file] = [await plainDuckDb(), join(scratchFolder(), 'plain.parquet')];
  await duckdb.run(`COPY (SELECT if(n % 2, 5, '-0.0'::DOUBLE) AS x FROM range(1000) t(n)) TO '${file}'`);
  expect(await (await duckdb.run(`SELECT count(*)::INT FROM '${file}' WHERE x = 0`)).getRows()).toEqual([[0]]);
});

test('a stream that fails half-way throws the reason, where DuckDB’s own just ends', async () => {
  const { table } = await newTable();
  const sql = "SELECT if(n = 3000000, error('boom'), n) FROM range(4000000) t(n)";
  await expect(collect(table.stream(sql))).rejects.toThrow('boom');
  const chunks = await collect(await (await plainDuckDb()).stream(sql));
  expect(chunks.reduce((sum, { rowCount }) => sum + rowCount, 0)).toBeLessThan(4_000_000);
});

test('text that starts with U+FEFF keeps it, in results and in constants', async () => {
  const { table } = await newTable({ text: 'string' });
  await table.append([{ ts, text: '\ufeffa' }]);
  const { rows } = await table.query(
    "SELECT text, [{'in': text}] AS nested FROM events WHERE text = chr(65279) || 'a'",
  );
  expect(rows).toEqual([{ text: '\ufeffa', nested: [{ in: '\ufeffa' }] }]);
});
