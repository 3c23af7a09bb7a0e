import { expect, test } from 'vitest';
import { proteus } from '../support/command.js';
import { serveEvents } from '../support/server.js';

/** An expression, its field in `csv`, and its field in `spreadsheet-csv`. */
const CASES = [
  ["'=1+1'", '=1+1', `"'=1+1"`],
  ["'+49 30'", '+49 30', `"'+49 30"`],
  ["'-5'", '-5', `"'-5"`],
  ["'@SUM(A1)'", '@SUM(A1)', `"'@SUM(A1)"`],
  ["chr(9) || 'x'", '\tx', `"'\tx"`],
  ["chr(13) || 'x'", '"\rx"', `"'\rx"`],
  ["' =1'", '" =1"', `"' =1"`],
  ["'＝1'", '＝1', `"'＝1"`],
  [`'=A("b")'`, '"=A(""b"")"', `"'=A(""b"")"`],
  ["'a;=1'", 'a;=1', '"a;=1"'],
  ["'=x'::ENUM('=x')", '=x', `"'=x"`],
  ["'\\xF8'::BLOB", '+A==', `"'+A=="`],
  ["'-inf'::DOUBLE", '-Infinity', `"'-Infinity"`],
  ...[
    ['-5', '-5'],
    ['-1.50', '-1.50'],
    ['-1e-9', '-1e-9'],
    ["'-5'::BIGNUM", '-5'],
    ["'a=1'", 'a=1'],
    ["''", '""'],
    ['NULL', ''],
  ].map(([sql, field]) => [sql, field, field]),
];
const SQL = `SELECT ${CASES.map(([sql], at) => `${sql} AS "-${at}"`)}`;

test('spreadsheet-csv keeps formulas as text and numbers as numbers, while csv stays exact', async () => {
  const { path, query, send } = await serveEvents();
  const expected = {
    csv: `${CASES.map((_, at) => `-${at}`)}\n${CASES.map((each) => each[1])}\n`,
    'spreadsheet-csv': `\ufeff${CASES.map((_, at) => `"'-${at}"`)}\n${CASES.map((each) => each[2])}\n`,
  };
  for (const [format, text] of Object.entries(expected)) {
    expect((await proteus(['query', path, SQL, '--format', format])).stdout).toBe(text);
    expect(await query(SQL, { format })).toMatchObject({
      text,
      headers: { 'content-type': 'text/csv; charset=utf-8' },
    });
  }
  expect((await send('/v1/query', { body: { sql: SQL }, headers: { accept: 'text/csv' } })).text).toBe(expected.csv);
  expect((await query('SELECT 1 AS "=a" WHERE false', { format: 'spreadsheet-csv' })).text).toBe(`\ufeff"'=a"\n`);
});

test('over HTTP, a result that fails half-way ends in a quote that is never closed', async () => {
  const { query } = await serveEvents();
  const sql = "SELECT if(range < 900000, range, error('late')) FROM range(1000000)";
  const { isWhole, text } = await query(sql, { format: 'spreadsheet-csv' });
  expect([isWhole, text.split('\n').at(-1)]).toEqual([false, expect.stringMatching(/^"QUERY_FAILED: [^"]*late[^"]*$/)]);
});
