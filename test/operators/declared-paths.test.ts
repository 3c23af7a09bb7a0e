import { expect, test } from 'vitest';
import { newTable, scratchFile } from '../support/tables.js';

const ts = '2026-03-01T10:00:00Z';

async function stored(names, input, records) {
  const { table } = await newTable(Object.fromEntries(names.map((name) => [name, 'string'])), { input });
  const result = await (typeof records === 'string'
    ? table.ingest(scratchFile('a.csv', records))
    : table.append(records.map((record) => ({ ts, ...record }))));
  return result.firstRejection ?? (await table.query('SELECT * EXCLUDE (ts) FROM events')).rows;
}

test('fields that differ only by case each go to the column that names them exactly', async () => {
  const records = [{ id: 'e', Id: 'r' }, { Id: 'r' }, { id: 'e' }];
  const rows = [
    { event: 'e', rule: 'r' },
    { event: null, rule: 'r' },
    { event: 'e', rule: null },
  ];
  expect(await stored(['event', 'rule'], { paths: { event: 'id', rule: 'Id' } }, records)).toEqual(rows);
  expect(await stored(['id', 'rule'], { paths: { rule: 'Id' } }, records)).toEqual(
    rows.map(({ event, rule }) => ({ id: event, rule })),
  );
  const nested = { paths: { event: 'a.id', rule: 'a.Id' }, unknownFields: 'ignore' };
  expect(
    await stored(
      ['event', 'rule'],
      nested,
      records.map((a) => ({ a })),
    ),
  ).toEqual(rows);
});

test('a field that matches a path loosely fills its column only in a record without the exact field', async () => {
  const records = [
    { x_y: 'loose', 'x-y': 'exact' },
    { 'x-y': 'exact', x_y: 'loose' },
    { x_y: 'loose', 'x-y': null },
  ];
  const input = { paths: { a: 'x-y' }, unknownFields: 'ignore' };
  expect(await stored(['a'], input, [...records, { X_Y: 'loose' }])).toEqual(
    ['exact', 'exact', null, 'loose'].map((a) => ({ a })),
  );
  expect(await stored(['a'], input, `ts,x_y,x-y\n${ts},loose,exact\n${ts},loose,\n`)).toEqual([
    { a: 'exact' },
    { a: null },
  ]);
  expect(await stored(['a'], { paths: input.paths }, records)).toEqual(
    ['exact', 'exact', null].map((a) => ({ a, x_y: 'loose' })),
  );
});

test('a path into an object is followed though its first step loosely matches another column', async () => {
  const input = { paths: { code: 'user-info.code' }, unknownFields: 'reject' };
  expect(await stored(['user_info', 'code'], input, [{ 'user-info': { code: 'c' } }])).toMatchObject([{ code: 'c' }]);
});

test("a path wins over a column's own name", async () => {
  const record = { name: 'Dr', user: { name: 'Ada' } };
  const paths = { name: 'user.name', title: 'name' };
  expect(await stored(['name', 'title'], { paths }, [record])).toMatchObject([{ name: 'Ada', title: 'Dr' }]);
  const alone = { paths: { name: 'user.name' } };
  expect(await stored(['name'], { ...alone, unknownFields: 'ignore' }, [record, { name: 'Bo' }])).toEqual([
    { name: 'Ada' },
    { name: 'Bo' },
  ]);
  expect(await stored(['name'], alone, [record])).toMatch(/"name" has no column.*input.paths/);
});
