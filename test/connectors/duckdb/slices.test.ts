import { expect, test } from 'vitest';
import { rowObjects } from '../../../connectors/duckdb/results.js';
import { streamQuery } from '../../../operators/query/query.js';
import { storeAt } from '../../support/server.js';
import { collect, newTable } from '../../support/tables.js';

const VALUES = [
  'n::TINYINT',
  'n % 3 = 0',
  'n::HUGEINT * -1000000000000000000000',
  '(-n / 10)::DECIMAL(4,1)',
  '(-n / 10)::DECIMAL(9,1)',
  '(-n / 10)::DECIMAL(18,1)',
  '(-n / 10)::DECIMAL(38,1)',
  'to_timestamp(n)',
  'to_seconds(n)',
  "repeat('é', n)",
  "encode(repeat('b', n))",
  'md5(n::VARCHAR)::UUID',
  "['a', 'b'][n % 2 + 1]::ENUM('a', 'b')",
  'n::BIT',
  'range(n % 4)',
  '[[n::VARCHAR, NULL], NULL, []]',
  'array_value(n::VARCHAR, NULL, repeat(n::VARCHAR, 20))',
  "{'number': nullif(n, 8), 'list': [n, n + 1]}",
  "MAP {'key' || n: [n]}",
  'union_value(text := n::VARCHAR)',
];

function arrowRows(batches) {
  const exact = (_, value) => (typeof value === 'bigint' ? String(value) : value);
  return batches.flatMap((batch) => batch.toArray().map((row) => JSON.stringify(row, exact)));
}

test('the slices of a wide chunk hold the same values as the whole, as Arrow and as objects', async () => {
  const { table, path } = await newTable();
  // Each seventh value is NULL. CASE cannot give an array.
  const columns = VALUES.map((value, at) => `[${value}][if(n % 7 = ${at % 7}, 2, 1)] AS c${at}`);
  const sql = `SELECT ${columns}, repeat('x', 4000 * n) AS padding FROM range(100) AS numbers(n)`;
  const whole = await table.query(sql);

  const batches = await collect(table.stream(sql));
  expect(batches.length).toBeGreaterThan(4);
  expect(arrowRows(batches)).toEqual(arrowRows(whole.toArrow().batches));

  const rows = [];
  for await (const { chunk, schema } of streamQuery(await storeAt(path), sql))
    if (chunk) rows.push(...rowObjects([chunk], schema));
  expect(rows).toEqual(whole.rows);
});

test.each([
  'text',
  'encode(text)',
  '[text]',
  'array_value(text)',
  "{'inner': [text]}",
  'MAP {1: text}',
  'union_value(tag := text)',
  'range(length(text) // 16)',
])('a batch of %s holds about 4 MiB, or a single row that is larger', async (value) => {
  const { table } = await newTable();
  const sizes = 'SELECT unnest([1000000, 1000000, 1000000, 1000000, 1000000, 5000000, 16, 16]) AS size';
  const batches = await collect(
    table.stream(`SELECT ${value} FROM (SELECT repeat('x', size) AS text FROM (${sizes}))`),
  );
  expect(batches.map(({ numRows }) => numRows)).toEqual([4, 1, 1, 2]);
});
