import { rmSync } from 'node:fs';
import * as arrow from 'apache-arrow';
import { expect, test } from 'vitest';
import { collect, EVENT_COLUMNS, events, filesUnder, newTable, reopen, tally, values } from '../support/tables.js';

const COLUMNS = {
  day: 'date',
  flag: 'boolean',
  small: 'int32',
  id: 'int64',
  big: 'uint64',
  x: 'float64',
  cents: 'decimal(4,2)',
  price: 'decimal(18,2)',
  wide: 'decimal(38,10)',
  text: 'string',
  bytes: 'binary',
  body: 'json',
};
const FULL = {
  ts: new Date('2026-03-01T10:00:00.123Z'),
  day: new Date('1969-12-31'),
  flag: true,
  small: -5,
  id: -9007199254740993n,
  big: 2n ** 64n - 1n,
  x: Number.NaN,
  cents: '-0.05',
  price: '1234567890123456.78',
  wide: '-1234567890123456789012345678.0123456789',
  text: 'longer than twelve bytes, é𝐃\0',
  bytes: Uint8Array.of(0, 255),
  body: '{"a":[1]}',
};
const EMPTY = { ...Object.fromEntries(Object.keys(FULL).map((name) => [name, null])), ts: FULL.ts };

test('every type comes back as it went in, as objects and by way of Arrow', async () => {
  const { table } = await newTable(COLUMNS);
  await table.append([{ ...FULL, body: { a: [1] } }, EMPTY]);
  const result = await table.query('FROM events');
  expect(result.rows).toEqual([FULL, EMPTY]);

  const copy = await newTable(COLUMNS);
  await copy.table.append(arrow.tableFromIPC(arrow.tableToIPC(result.toArrow())));
  await copy.table.append(table.stream('FROM events'));
  await copy.table.append(result.toArrow().slice(1));
  expect((await copy.table.query('FROM events')).rows).toEqual([FULL, EMPTY, FULL, EMPTY, EMPTY]);
});

test('microseconds survive in a Date, back into a query and into another row', async () => {
  const { table } = await newTable();
  await table.append([{ ts: '1969-12-31T23:59:59.999001Z' }]);
  const [ts] = await values(table, 'FROM events');
  expect([ts instanceof Date, ts.getTime(), JSON.stringify(ts)]).toEqual([true, -1, '"1969-12-31T23:59:59.999001Z"']);
  await table.append([{ ts }]);
  expect(await values(table, 'SELECT count(*) FROM events WHERE ts = ?', { params: [ts] })).toEqual([2n]);
});

test('strings of every length survive the bulk copies, across many chunks', async () => {
  const { table } = await newTable({ n: 'int32', text: 'string' });
  const texts = Array.from({ length: 7000 }, (_, n) =>
    n % 11 === 0 ? null : `${n}é`.repeat(40).slice(0, n % 5 === 0 ? n % 150 : n % 17),
  );
  await table.append(texts.map((text, n) => ({ ts: FULL.ts, n, text })));
  expect(await values(table, 'SELECT text FROM events')).toEqual(texts);
  expect([...(await table.query('SELECT text FROM events ORDER BY n DESC')).toArrow().getChild('text')]).toEqual(
    texts.toReversed(),
  );
});

test('nested and rare result types have values and Arrow types', async () => {
  const { table } = await newTable();
  const sql = `SELECT if(n = 1, NULL, [n, NULL]) AS list, {a: 'x', b: [[n]]} AS struct, MAP {'k': n} AS map, [n, 2]::INT[2] AS pair,
    INTERVAL 3 SECOND AS span, '00000000-0000-0000-0000-000000000001'::UUID AS uuid, sum(n) OVER () AS total, NULL AS nothing
    FROM (SELECT range::INT AS n FROM range(3)) ORDER BY n DESC`;
  const result = await table.query(sql);
  const uuid = '00000000-0000-0000-0000-000000000001';
  expect(result.rows[0]).toEqual({
    list: [2, null],
    struct: { a: 'x', b: [[2]] },
    map: [{ key: 'k', value: 2 }],
    pair: [2, 2],
    span: '00:00:03',
    uuid,
    total: 3n,
    nothing: null,
  });
  const rows = JSON.parse(
    JSON.stringify(
      arrow
        .tableFromIPC(arrow.tableToIPC(result.toArrow()))
        .select(['list', 'struct', 'map', 'pair', 'uuid', 'nothing'])
        .toArray(),
    ),
  );
  expect(rows).toEqual(result.rows.map(({ span: _span, total: _total, ...rest }) => rest));
});

test('Arrow input of other types is converted, or rejected, by the same rules as text', async () => {
  const { table } = await newTable({ id: 'int64', tag: 'string' });
  const input = new arrow.Table({
    ts: arrow.vectorFromArray([FULL.ts, FULL.ts, null]),
    id: arrow.vectorFromArray([2, 1.5, 3]),
    tag: arrow.vectorFromArray(['a', 'b', 'a']),
    nested: arrow.vectorFromArray([{ n: 9007199254740993n }, { n: 1n }, { n: 2n }]),
  });
  expect(await table.append(input)).toMatchObject({
    rows: 1,
    rejected: 2,
    firstRejection: 'row 2: field "id": "1.5" is not a whole number',
  });
  expect((await table.query('FROM events')).rows).toEqual([
    { ts: FULL.ts, id: 2n, tag: 'a', nested: '{"n":9007199254740993}' },
  ]);
});

test('an empty table answers with its columns', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  expect(await table.append([])).toMatchObject({ rows: 0 });
  const result = await table.query('FROM events');
  expect([result.rows, result.toArrow().schema.names, result.stats.version]).toEqual([[], ['ts', 'n', 'id'], 0]);
});

test('a query sees every commit that finished before it, and a stream none that came after', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { page: { rows: 3000 } });
  const reader = await reopen(path);
  await table.append(events(9000));
  let streamed = 0;
  for await (const batch of reader.stream('FROM events')) {
    if (streamed === 0) await table.append(events(5, 9000));
    streamed += batch.numRows;
  }
  expect([streamed, (await tally(reader)).count]).toEqual([9000, 9005]);
});

test('a stream is lazy, and can be left early', async () => {
  const { table } = await newTable();
  for (let round = 0; round < 10; round++) {
    for await (const batch of table.stream('FROM range(1000000000000)')) {
      expect(batch.numRows).toBeGreaterThan(0);
      break;
    }
  }
  expect(await values(table, 'SELECT 1')).toEqual([1]);
});

test('concurrent queries do not see each other’s pages', async () => {
  const { table } = await newTable(EVENT_COLUMNS, { page: { rows: 2 } });
  await table.append(events(40));
  const found = await Promise.all(
    events(40).map(({ n }) => values(table, `SELECT n::INT FROM ${n % 2 ? 'main.' : ''}events WHERE n = ${n} + 0`)),
  );
  expect(found.flat()).toEqual(events(40).map(({ n }) => n));
});

test('a missing page is an error that names it', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { page: { rows: 2 } });
  await table.append(events(4));
  const [page] = filesUnder(path, '.parquet');
  rmSync(page);
  await expect(tally(table)).rejects.toMatchObject({ code: 'TABLE_DAMAGED', message: expect.stringContaining(page) });
});

test('close waits for what is under way, and later calls are refused', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  const appending = table.append(events(10));
  await table.close();
  expect((await tally(await reopen(path))).count).toBe((await appending).rows);
  await expect(table.query('SELECT 1')).rejects.toMatchObject({ code: 'TABLE_CLOSED' });
  await expect(collect(table.stream('SELECT 1'))).rejects.toMatchObject({ code: 'TABLE_CLOSED' });
});

test('wrong arguments are named', async () => {
  const { table } = await newTable();
  await expect(table.append({ ts: 0 })).rejects.toThrow('Put a single row in an array');
  await expect(table.vacuum({ dryrun: true })).rejects.toThrow('no option "dryrun"');
  await expect(table.alter({ addIndexes: ['ts'] })).rejects.toThrow('lists of columns');
  await expect(table.query('SELECT ?', { params: [undefined] })).rejects.toThrow('Parameter $1');
  await expect(table.query('SELECT ?', { params: [1, 2] })).rejects.toThrow('2 values were given');
  await expect(table.query('SELECT 1', { timeZone: 'Nowhere' })).rejects.toThrow('not a time zone');
});
