import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { tableFromIPC } from 'apache-arrow';
import { expect, test } from 'vitest';
import { BIN, proteus, runProgram, startProteus } from '../support/command.js';
import {
  EVENT_COLUMNS,
  events,
  ndjson,
  newTable,
  reopen,
  scratchFile,
  scratchFolder,
  tally,
  until,
  values,
} from '../support/tables.js';

const newPath = () => join(scratchFolder(), 'table');

test('init, ingest, query, explain, inspect, rebuild and dead-letters work together', async () => {
  const path = newPath();
  const definition = {
    time: 'ts',
    columns: { ts: 'timestamp', ...EVENT_COLUMNS },
    indexes: [['id']],
    page: { rows: 200 },
  };
  const config = scratchFile('table.json', JSON.stringify(definition));
  const input = scratchFile('events.ndjson', ndjson([...events(600), '{"ts": "\u001b[31m']));
  expect(await proteus(['init', path, '--config', config])).toMatchObject({ code: 0, stdout: '' });
  expect(await proteus(['init', path, '--config', config])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('already'),
  });
  expect(await proteus(['ingest', path, input])).toMatchObject({
    code: 3,
    stdout: '',
    stderr: expect.stringMatching(/Stored 600 rows.*\nRejected 1 record, the first at line 601/),
  });
  expect(await proteus(['ingest', path, input])).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/already ingested.*--force/),
  });

  const sql = `SELECT ts, n FROM events WHERE id = ${events(1, 300)[0].id}`;
  expect(await proteus(['query', path, sql, '--stats'])).toMatchObject({
    stdout: 'ts                      n\n────────────────────  ───\n2026-03-01T00:05:00Z  300\n',
    stderr: expect.stringMatching(/^1 row · 3 pages, 3 after min\/max, 1 scanned/),
  });
  expect((await proteus(['explain', path, `${sql} AND n % 2 = 0`])).stdout).toMatch(
    /after min\/max +3\n +after filters +1 +by \(id\)\n +cannot prune.*Scans 1 of 3 pages/s,
  );
  expect(JSON.parse((await proteus(['explain', path, sql, '--format', 'json'])).stdout).pages).toHaveLength(1);
  expect((await proteus(['rebuild', path, '--all'])).stderr).toContain('Rebuilt 3 of 3 filters');
  expect((await proteus(['inspect', path])).stdout).toMatch(
    /600 rows in 3 pages.*window +1 of 20,000.*dead letters +1/s,
  );
  expect((await proteus(['dead-letters', path])).stdout).toMatch(/line 601.*malformed.*\{"ts": "\\x1b\[31m/s);
  expect((await proteus(['dead-letters', path, '--format', 'raw'])).stdout).toBe('{"ts": "\u001b[31m\n');
  expect(JSON.parse((await proteus(['dead-letters', path, '--format', 'json'])).stdout)).toMatchObject([
    { position: 'line 601' },
  ]);
});

test("ingest infers a table, prints it, and pays no heed to the machine's zone", async () => {
  const path = newPath();
  const input =
    'When,Order ID,zip,price,exact,paid,day,empty\n2026/01/01 10:00,9007199254740993,01234,1,12345678901234567.89,true,2026-01-01,\n2026/01/01 11:00,2,99999,2.5,1,FALSE,,\n';
  const words = [
    'ingest',
    path,
    '-',
    '--index',
    'order_id',
    '--index',
    'zip,when',
    '--page-rows',
    '1',
    '--page-bucket',
    'month',
  ];
  const { code, stderr } = await proteus(words, { input, env: { TZ: 'Asia/Tokyo' } });
  expect(code).toBe(0);
  expect(JSON.parse(stderr.slice(stderr.indexOf('{'), stderr.lastIndexOf('}') + 1))).toEqual({
    name: 'events',
    time: 'When',
    columns: {
      When: 'timestamp',
      'Order ID': 'int64',
      zip: 'string',
      price: 'float64',
      exact: 'decimal(38,11)',
      paid: 'boolean',
      day: 'date',
      empty: 'string',
    },
    indexes: [['Order ID'], ['zip', 'When']],
    page: { rows: 1, bucket: 'month' },
  });
  const query = ['query', path, `SELECT "When" FROM events WHERE "When" = '2026-01-01 10:00'`, '--format', 'csv'];
  expect((await proteus(query, { env: { TZ: 'Asia/Tokyo' } })).stdout).toBe('When\n2026-01-01T10:00:00Z\n');
  expect((await proteus([...query, '--time-zone', 'Etc/GMT-1'])).stdout).toBe('When\n');
  expect((await proteus(words, { input })).code).toBe(0);
  expect(await proteus(['ingest', path, '-', '--index', 'price'], { input })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no index on price'),
  });
});

test.for([
  ['a,b\n1,2\n', 'Name one with --time: a, b'],
  ['ts\n03/04/2026\n', '--date-order'],
  ['time,n\n13.5,1\n', 'Name one with --time'],
  ['ts,amount\n2026-03-01,"1,234"\n2026-03-02,950\n', '"amount", 1,234 has a mark'],
  ['ts;amount\n2026-03-01;2,500\n', '--decimal-mark'],
  ['', 'no records'],
])('no table is inferred from %j', async ([input, message]) => {
  const path = newPath();
  expect(await proteus(['ingest', path, '-'], { input })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
  expect(existsSync(path)).toBe(false);
});

test('alter says what a retention means, and how many rows it will drop', async () => {
  const { table, path } = await newTable();
  await table.append([{ ts: '2001-01-01' }, { ts: '2001-01-02' }, { ts: '2999-01-01' }]);
  const { stderr } = await proteus(['alter', path, '--retention', '6m']);
  expect(stderr).toMatch(/retention +6 minutes.*will drop 2 rows/s);
});

test('each output format keeps every value', async () => {
  const { path } = await newTable();
  const sql = `SELECT 9007199254740993 AS id, 5::BIGINT AS n, 1.50 AS price, 12345678901234567.89 AS wide, 'NaN'::DOUBLE AS x, NULL AS none, '' AS empty,
    $1::VARCHAR AS text, TIMESTAMPTZ '2026-03-01 10:00:00.000001' AS ts, [1, 2] AS list`;
  const print = async (format, statement = sql) =>
    await proteus(['query', path, statement, '--format', format, ...(statement === sql ? ['--param', 'a,"b"'] : [])]);
  const object = {
    id: '9007199254740993',
    n: 5,
    price: 1.5,
    wide: '12345678901234567.89',
    x: 'NaN',
    none: null,
    empty: '',
    text: 'a,"b"',
    ts: '2026-03-01T10:00:00.000001Z',
    list: [1, 2],
  };
  expect(JSON.parse((await print('json')).stdout)).toEqual([object]);
  expect((await print('ndjson')).stdout).toBe(`${JSON.stringify(object)}\n`);
  expect((await print('csv')).stdout).toBe(
    `${Object.keys(object)}\n9007199254740993,5,1.50,12345678901234567.89,NaN,,"","a,""b""",2026-03-01T10:00:00.000001Z,"[1,2]"\n`,
  );
  expect(tableFromIPC((await print('arrow')).bytes).get(0).id).toBe(9007199254740993n);
  expect(tableFromIPC((await print('arrow', 'FROM range(5000)')).bytes).numRows).toBe(5000);
  expect(tableFromIPC((await print('arrow', 'FROM events')).bytes).schema.names).toEqual(['ts']);
  expect((await print('json', 'FROM events')).stdout).toBe('[]\n');
  expect(
    (
      await proteus(['query', path, '-', '--params', '{"a": 9007199254740993}', '--format', 'csv'], {
        input: 'SELECT $a + 0 AS a',
      })
    ).stdout,
  ).toBe('a\n9007199254740993\n');
});

test('exit codes tell wrong usage from failure, with no stack trace', async () => {
  const { path } = await newTable();
  for (const [words, code, message] of [
    [[], 2, 'Usage'],
    [['qeury', path], 2, 'Did you mean query'],
    [['query', path], 2, 'missing required argument'],
    [['query', path, 'SELECT 1', '--format', 'xml'], 2, 'Allowed choices'],
    [['ingest', path, '-', '--page-rows', '0'], 2, 'above 0'],
    [['query', path, 'SELECT nope'], 1, 'nope'],
    [['query', `${path}-not`, 'SELECT 1'], 1, 'There is no table'],
    [['ingest', path, 'absent.csv'], 1, 'no such file'],
  ]) {
    const result = await proteus(words);
    expect.soft(result, words.join(' ')).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(message) });
    expect.soft(result.stderr).not.toMatch(/\n +at /);
  }
});

test('a reader that leaves early ends the query quietly', async () => {
  const { path } = await newTable();
  const script = `set -o pipefail; "$0" "$1" query "$2" 'FROM range(1000000000000)' --format csv | head -n 2`;
  expect(await runProgram('bash', ['-c', script, process.execPath, BIN, path])).toMatchObject({
    code: 0,
    stdout: 'range\n0\n',
    stderr: '',
  });
});

test('SIGTERM commits the whole records that a pipe has given', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { page: { ageMs: 3_600_000 } });
  const { child, finished } = startProteus(['ingest', path, '-']);
  child.stdin.write(`${ndjson(events(4).map((event) => ({ ...event, late: 1 })))}{"ts":`);
  // The new column shows that the records have been read.
  await until(async () => (await table.inspect()).version > 0, 'the new column');
  child.kill('SIGTERM');
  expect(await finished).toMatchObject({ code: 1, stderr: expect.stringContaining('4 rows and 0 dead letters') });
  expect(await tally(table)).toEqual({ count: 4, distinct: 4 });
});

test.runIf(process.platform === 'linux')('a long ingest shows its progress on a terminal', async () => {
  const path = newPath();
  const script = `(echo '{"ts":"2026-03-01"}'; sleep 4) | "$NODE" "$BIN" ingest "$TABLE" -`;
  const { stdout } = await runProgram('script', ['-qec', script, '/dev/null'], {
    env: { NODE: process.execPath, BIN, TABLE: path },
  });
  expect(stdout).toMatch(/rows? committed · standard input.*Stored 1 row/s);
  expect(await values(await reopen(path), 'SELECT count(*) FROM events')).toEqual([1n]);
});
