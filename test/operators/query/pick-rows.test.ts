import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { quoteName } from '../../../src/sql/quoting.js';
import { EDGE_ROWS, edgeTable, TYPES } from '../../support/every-type.js';
import { dice, seeds } from '../../support/random.js';
import { EVENT_COLUMNS, events, filesUnder, newTable, reopen, values } from '../../support/tables.js';

/** DuckDB cannot open a page that ends wrongly. Picking rows does not look there, so an answer shows that it was used. */
function hideFromDuckDb(path) {
  for (const page of filesUnder(path, '.parquet'))
    writeFileSync(page, Buffer.concat([readFileSync(page).subarray(0, -4), Buffer.from('????')]));
  return reopen(path);
}

const answerOf = async (table, sql, options) => {
  const { columns, rows } = await table.query(sql, options);
  return { columns, rows };
};

test('a picked row has the values and the types of a scanned one, in any zone', async () => {
  const { table, path } = await edgeTable();
  await table.alter({ addIndexes: [['n']] });
  await table.rebuild({ all: true });
  const texts = Object.keys(TYPES).map((name) => `${quoteName(name)}::VARCHAR`);
  const statements = EDGE_ROWS.flatMap(({ n }) => [
    `FROM events WHERE n = ${n} ORDER BY ts`,
    `SELECT ${texts} FROM events WHERE n IN (${n}, ${n} + 3)`,
  ]);
  const answers = (from, prune) =>
    Promise.all(statements.map((sql) => answerOf(from, sql, { prune, timeZone: 'Pacific/Apia' })));
  const expected = await answers(table, 'none');
  const hidden = await hideFromDuckDb(path);
  await expect(hidden.query('FROM events')).rejects.toMatchObject({ code: 'TABLE_DAMAGED' });
  expect(await answers(hidden, 'filters')).toEqual(expected);
});

test('a statement gets every column that it reaches, by name or not', async () => {
  const { table, path } = await newTable({ ...EVENT_COLUMNS, Name: 'string' }, { indexes: [['id']] });
  await table.append(events(50).map((row) => ({ ...row, Name: `Row ${row.n}` })));
  await table.append([{ ts: '2026-03-01', id: 7_919_000, late: 1 }]);
  const statements = [
    ...['count(*)', 'NAME', 'name.lower()', 'events', 'events.n', '#2', "COLUMNS('^n$')", 'late'],
    ...['* EXCLUDE (ts)', '[x + n FOR x IN [1]]', 'sum(n) OVER (ORDER BY ts)', 'to_json(events)'],
  ].map((item) => `SELECT ${item} FROM events WHERE id = 7919000`);
  statements.push(
    'SELECT (SELECT n) FROM events WHERE id = 7919000 ORDER BY 1',
    'SELECT e FROM events e WHERE id = 7919000',
    'SELECT b FROM events e(a, b) WHERE id = 7919000',
    'SELECT 1 AS n FROM events WHERE id = 7919000 AND n IS NULL',
    'SELECT count(*) FROM events NATURAL JOIN (SELECT 2 AS n) WHERE id = 7919000',
  );
  const answers = (prune) => Promise.all(statements.map((sql) => answerOf(table, sql, { prune })));
  const expected = await answers('none');
  expect(await answers('filters')).toEqual(expected);
  expect(await answerOf(await hideFromDuckDb(path), statements[0])).toEqual(expected[0]);
});

test.for(seeds(3))('lookups in pages of many blocks find what a scan finds (seed %i)', async (seed) => {
  const die = dice(seed);
  const makers = {
    id: ['int64', () => die.below(2 ** 30) * 37 - 2 ** 34],
    hash: ['uint64', () => 2n ** 63n + BigInt(die.below(2 ** 24))],
    real: ['float64', () => (die.below(20_000) - 10_000) / 8],
    cents: ['decimal(7,2)', () => (die.below(2 ** 20) - 2 ** 19) / 100],
    code: ['string', () => `é-${die.below(2 ** 20).toString(36)}`],
    device: ['string', () => `device-${die.below(1500)}`],
  };
  const names = Object.keys(makers);
  const { table } = await newTable(
    { n: 'int64', ...Object.fromEntries(names.map((name) => [name, makers[name][0]])) },
    { indexes: names.map((name) => [name]), page: { rows: 7000 } },
  );
  const rows = events(16_000).map(({ ts, n }) => ({
    ts,
    n,
    ...Object.fromEntries(names.map((name) => [name, die.chance(0.1) ? null : makers[name][1]()])),
  }));
  await table.append(rows);

  const predicate = (row) => {
    const name = die.pick(names.filter((each) => row[each] !== null));
    const value = `'${row[name]}'`;
    const near = makers[name][0] === 'string' ? `${value} || '1'` : `${row[name]} + 1`;
    const forms = [`= ${value}`, `IN (${value}, '${makers[name][1]()}')`, `BETWEEN ${value} AND ${near}`];
    return `${name} ${die.pick(forms)}`;
  };
  for (let count = 0; count < 80; count++) {
    const [row, other] = [die.pick(rows), die.pick(rows)];
    const where = die.pick([
      predicate(row),
      `${predicate(row)} ORDER BY n`,
      `${predicate(row)} AND ${predicate(row)}`,
      `${predicate(row)} OR ${predicate(other)}`,
      `${predicate(row)} AND (n <= ${row.n} OR ${die.pick(names)} IS NULL)`,
    ]);
    const found = await answerOf(table, `FROM events WHERE ${where}`);
    expect(found, where).toEqual(await answerOf(table, `FROM events WHERE ${where}`, { prune: 'none' }));
    expect(found.rows.map(({ n }) => Number(n))).toContain(row.n);
  }
});

test('long values and many matches are left to DuckDB', async () => {
  const { table } = await newTable({ ...EVENT_COLUMNS, text: 'string' }, { indexes: [['id']] });
  await table.append(events(500).map((row) => ({ ...row, id: row.n % 2, text: 'x' })));
  await table.append([{ ts: '2026-03-01', id: 5, text: 'é'.repeat(2 ** 20) }]);
  expect(await values(table, 'SELECT count(*) FROM events WHERE id = 1')).toEqual([250n]);
  expect(await values(table, 'SELECT length(text) FROM events WHERE id = 5')).toEqual([2n ** 20n]);
});

test('a damaged block is an error for a lookup, for verify and for a merge', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']] });
  for (let page = 0; page < 12; page++) await table.append(events(100, 100 * page));
  const [key] = (await table.explain('FROM events WHERE n = 1')).pages;
  const bytes = readFileSync(join(path, key));
  // Inside the first block, which holds the times.
  bytes[36] ^= 1;
  writeFileSync(join(path, key), bytes);
  const damage = { code: 'TABLE_DAMAGED', message: expect.stringMatching(`${key}: .* checksum. Restore`) };
  await expect(table.query('FROM events WHERE id = 7919000')).rejects.toMatchObject(damage);
  await expect(table.compact()).rejects.toMatchObject(damage);
  expect((await table.verify()).problems).toMatchObject([{ path: key, message: expect.stringContaining('checksum') }]);
});

test('a merge refuses a page with a bit flipped anywhere, its footer included', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  for (let page = 0; page < 12; page++) await table.append(events(5, 5 * page));
  const [file] = filesUnder(path, '.parquet');
  const original = readFileSync(file);
  for (const at of [
    5,
    original.indexOf('PPB1'),
    original.lastIndexOf('id', original.indexOf('proteus')),
    original.length - 9,
  ]) {
    writeFileSync(file, Buffer.from(original).fill(original[at] ^ 1, at, at + 1));
    await expect(table.compact()).rejects.toThrow('fails its checksum');
  }
});

test('a short value among long ones is left to DuckDB too', async () => {
  const { table, path } = await newTable({ ...EVENT_COLUMNS, text: 'string' }, { indexes: [['id']] });
  await table.append(events(30).map((row) => ({ ...row, text: row.n === 0 ? 'x' : String(row.n).repeat(2 ** 17) })));
  expect(await values(table, 'SELECT text FROM events WHERE id = 0')).toEqual(['x']);
  const hidden = await hideFromDuckDb(path);
  expect(await values(hidden, 'SELECT n FROM events WHERE id = 0')).toEqual([0n]);
  await expect(hidden.query('SELECT text FROM events WHERE id = 0')).rejects.toMatchObject({ code: 'TABLE_DAMAGED' });
});
