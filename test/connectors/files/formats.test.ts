import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { tableToIPC } from 'apache-arrow';
import { expect, test } from 'vitest';
import { plainDuckDb } from '../../support/duckdb.js';
import { collect, ndjson, newTable, scratchFile, scratchFolder } from '../../support/tables.js';

const COLUMNS = { id: 'int64', note: 'string' };
const RECORDS = [
  { ts: '2026-03-01T10:00:00Z', id: '9007199254740993', note: 'café, "au lait"\nplease' },
  { ts: '2026-03-01T11:00:00Z', id: null, note: '' },
  { ts: '2026-03-01T12:00:00Z', id: '3', note: null },
];
const ROWS = RECORDS.map(({ ts, id, note }) => ({ ts: new Date(ts), id: id && BigInt(id), note }));

function csv(delimiter = ',', newline = '\n', header = ['ts', 'id', 'note']) {
  const lines = RECORDS.map(({ ts, id, note }) => [ts, id, note === null ? '' : `"${note.replaceAll('"', '""')}"`]);
  return [header, ...lines].map((fields) => fields.join(delimiter) + newline).join('');
}

async function parquetOf(select) {
  const path = join(scratchFolder(), 'input.parquet');
  await (await plainDuckDb()).run(`COPY (${select}) TO '${path}'`);
  return readFileSync(path);
}

async function arrowOf(layout) {
  const { table } = await newTable(COLUMNS);
  await table.append(RECORDS);
  return tableToIPC((await table.query('FROM events')).toArrow(), layout);
}

const INPUTS = {
  NDJSON: () => ndjson(RECORDS),
  'NDJSON with a mark, CRLF and no last newline': () =>
    `\ufeff${ndjson(RECORDS).replaceAll('}\n', '}\r\n\r\n').trim()}`,
  'a JSON array': () => JSON.stringify(RECORDS),
  'a pretty JSON array': () => JSON.stringify(RECORDS, null, 2),
  'pretty objects in a row': () => RECORDS.map((record) => JSON.stringify(record, null, 2)).join('\n'),
  CSV: () => csv(),
  'CSV with semicolons, CRLF and a loose header': () => csv(';', '\r\n', ['TS', ' Id ', '"Note"']),
  'CSV with blank rows': () => `\n${csv()},,\n\n`,
  TSV: () => csv('\t'),
  'UTF-16': () => Buffer.from(`\ufeff${csv()}`, 'utf16le'),
  gzip: () => gzipSync(csv()),
  Parquet: () =>
    parquetOf(
      `SELECT ts::TIMESTAMP_NS AS ts, id::DECIMAL(20,1) AS id, note FROM read_json('${scratchFile('a.json', ndjson(RECORDS))}')`,
    ),
  'an Arrow stream': () => arrowOf('stream'),
  'an Arrow file': () => arrowOf('file'),
};

test.for(Object.keys(INPUTS))(
  '%s gives the same rows, from a file with no telling name and from a pipe',
  async (name) => {
    const { table } = await newTable(COLUMNS);
    const bytes = Buffer.from(await INPUTS[name]());
    await table.ingest(scratchFile('input [1]', bytes));
    await table.ingest([bytes.subarray(0, 1), bytes.subarray(1, 30), bytes.subarray(30)]);
    expect((await table.query('FROM events')).rows).toEqual([...ROWS, ...ROWS]);
  },
);

test('a code page is never guessed', async () => {
  const { table } = await newTable(COLUMNS);
  const path = scratchFile('latin.csv', Buffer.from(csv(), 'latin1'));
  await table.ingest(path, { encoding: 'windows-1252' });
  expect((await table.query('FROM events')).rows).toEqual(ROWS);
  await expect(
    table.ingest(path, { force: true }).then(({ firstRejection }) => Promise.reject(new Error(firstRejection))),
  ).rejects.toThrow('--encoding');
});

test('CSV records of the wrong shape are dead letters, on their true lines', async () => {
  const { table } = await newTable(COLUMNS);
  await table.ingest(
    scratchFile('a.csv', `${csv()}2026-03-01,1\n2026-03-01,1,a,b\n2026-03-01,1,"a"b\n2026-03-01,1,5" nail\n`),
  );
  expect((await collect(table.deadLetters())).map(({ position, reason }) => `${position}: ${reason}`)).toEqual([
    'line 6: the record has 2 fields where the header has 3',
    'line 7: the record has 4 fields where the header has 3',
    'line 8: a quoted field is not closed, or text follows its closing quote',
  ]);
  expect((await table.query('FROM events')).rows.at(-1).note).toBe('5" nail');
});

test("Parquet's types become columns, nested ones as exact JSON, and its wall-clock times are in the table's zone", async () => {
  const { table } = await newTable({}, { timeZone: 'Asia/Tokyo' });
  const nested =
    "{'it''s': [0.10::DECIMAL(2,2), NULL], wide: 12345678901234567.89, x: 'NaN'::DOUBLE, m: MAP {1: 'a\"'}, none: []::INT[]}";
  const select = `SELECT TIMESTAMP '2026-03-01 09:00' AS ts, 1::TINYINT AS tiny, 4294967295::UINTEGER AS u, 0.5::FLOAT AS f, uuid() AS uuid, ${nested} AS nested
    UNION ALL BY NAME SELECT TIMESTAMP 'infinity' AS ts`;
  expect(await table.ingest(scratchFile('a.parquet', await parquetOf(select)))).toMatchObject({ rows: 1, rejected: 1 });
  expect(table.definition.columns).toEqual({
    ts: 'timestamp',
    tiny: 'int32',
    u: 'int64',
    f: 'float64',
    uuid: 'string',
    nested: 'json',
  });
  expect((await table.query('FROM events')).rows[0]).toMatchObject({
    ts: new Date('2026-03-01T00:00Z'),
    u: 4294967295n,
    nested: '{"it\'s":[0.10,null],"wide":12345678901234567.89,"x":"NaN","m":{"1":"a\\""},"none":[]}',
  });
});

test.for([
  ['a cut gzip', () => gzipSync(csv()).subarray(0, -12), 'Cannot read .*unexpected end'],
  ['a cut Parquet file', async () => (await INPUTS.Parquet()).subarray(0, -20), 'Cannot read .*Check that it is whole'],
  ['a cut Arrow stream', async () => (await arrowOf('stream')).subarray(0, -40), 'Cannot read'],
  ['a spreadsheet', () => 'PK\x03\x04....', 'save it as CSV'],
  ['a repeated header', () => 'ts,id,ID\n', 'names the column "ID" twice'],
  ['an endless record', () => Buffer.alloc(70 * 2 ** 20, '{"a":'), 'line 1 .* is over 64 MiB'],
])('%s is refused with the cause', async ([, make, message]) => {
  const { table } = await newTable(COLUMNS);
  await expect(table.ingest(scratchFile('input', await make()))).rejects.toThrow(new RegExp(message));
});
