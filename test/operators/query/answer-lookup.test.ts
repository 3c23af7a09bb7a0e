import { DuckDBConnection } from '@duckdb/node-api';
import { expect, onTestFinished, test, vi } from 'vitest';
import { EDGE_ROWS, edgeTable } from '../../support/every-type.js';
import { dice, seeds } from '../../support/random.js';
import { collect, EVENT_COLUMNS, events, newTable } from '../../support/tables.js';
import { MAY_NOT_BE_REACHED, textOf } from './compare.js';
import { oracleFor } from './oracle.js';
import { COLUMNS, randomRows } from './random-tables.js';

const NAMES = Object.keys(COLUMNS);
const ZONES = ['UTC', 'America/New_York'];

/** Gives a function that says whether DuckDB has been handed the table since it was last asked. */
function watchDuckDb() {
  const spies = ['run', 'extractStatements'].map((name) => vi.spyOn(DuckDBConnection.prototype, name));
  onTestFinished(() => vi.restoreAllMocks());
  return () => spies.flatMap((spy) => spy.mock.calls.splice(0)).some(([sql]) => sql.includes(' WHERE '));
}

/** Lookups that are plain, and ones that differ from those by a single step. */
function lookupMaker({ pick, chance, some }, rows) {
  let params = [];
  const quote = (text) => `'${text.replaceAll("'", "''")}'`;
  function value(name, row) {
    const text = (chance(0.7) && row[name]) || pick(COLUMNS[name][2]);
    const isInteger = /^-?\d+$/.test(text) && name !== 's';
    if (chance(0.07))
      return pick(['NULL', '1.5', '1e0', "'x'", '5', 'true', 'n', "'2026-02-30'", "'1'::UUID", '9'.repeat(25)]);
    const given = name === 'ts' && chance(0.5) ? new Date(text) : text;
    if (chance(0.25)) return `$${params.push(isInteger && chance(0.8) ? BigInt(text) : given)}`;
    if (chance(0.15)) return `${quote(text)}::${COLUMNS[name][1]}`;
    return isInteger ? text : quote(chance(0.2) ? text.replace(/Z$/, '') : text);
  }
  function leaf(row) {
    const name = pick(chance(0.9) ? ['i', 'id', 'u', 's', 's', 'ts', 'seen'] : NAMES);
    const next = () => value(name, row);
    const stem = quote(
      [...(row.s ?? '')].slice(0, pick([0, 1, 2, 80])).join('') + pick(['%', '%', '', '_', '%c', '\\%']),
    );
    return pick([
      () => `${name} = ${next()}`,
      () => `${name} = ${next()}`,
      () => `${name.toUpperCase()} ${pick(['<', '<=', '>', '>=', '<>'])} ${next()}`,
      () => `${name} BETWEEN ${next()} AND ${next()}`,
      () => `${name} IN (${some(3, next)})`,
      () => `${chance(0.9) ? 's' : name} LIKE ${stem}`,
    ])();
  }
  return () => {
    params = [];
    const row = pick(rows);
    const item = () => pick([...NAMES, 'N', '"ID"']) + (chance(0.2) ? ` AS ${pick(['id', 'x', '"a b"'])}` : '');
    const list = chance(0.4) ? '*' : some(3, item);
    const odd = (...choices) => (chance(0.08) ? pick(choices) : '');
    const where = some(2, () => leaf(row)).join(chance(0.95) ? ' AND ' : ' OR ');
    const [head, from] = [odd('DISTINCT ', '1 AS one, ', 'missing, '), odd(' e', ' e(id)', ' e TABLESAMPLE 0 ROWS')];
    const tail = odd(
      ' LIMIT 0',
      ' ORDER BY n DESC',
      ' HAVING false',
      ' QUALIFY false',
      ' USING SAMPLE 0',
      ' GROUP BY i',
    );
    const key = () =>
      pick([...NAMES, 'x', 'ID', '"a b"', '1', '-n']) +
      pick(['', ' ASC', ' DESC']) +
      pick(['', '', ' NULLS FIRST', ' NULLS LAST']);
    const order = !tail && chance(0.4) ? ` ORDER BY ${some(2, key)}, n` : '';
    const limit = !tail && chance(0.3) ? ` LIMIT ${pick([1, 1, 2, 9, -1, 1.5, 'NULL', '1 OFFSET 1', '50%'])}` : '';
    if (chance(0.02)) params.push('one too many');
    return { sql: `SELECT ${head}${list} FROM events${from} WHERE ${where}${tail}${order}${limit}`, params };
  };
}

test.for(seeds(4))('a lookup has the oracle’s rows, columns and errors, whoever answers it (seed %i)', async (seed) => {
  const [die, timeZone] = [dice(seed), ZONES[seed % ZONES.length]];
  const rows = randomRows(die);
  const columns = { n: 'int64', ...Object.fromEntries(NAMES.map((name) => [name, COLUMNS[name][0]])) };
  const { table } = await newTable({}, { columns, indexes: NAMES.map((name) => [name]), page: { bucket: 'year' } });
  await table.append(rows.map((row) => ({ ...row, b: row.b === null ? null : Buffer.from(row.b, 'hex') })));
  const stored = (await table.query('SELECT n FROM events')).rows.map(({ n }) => rows[Number(n)]);
  const [oracle, nextLookup, wasAsked] = [await oracleFor(stored, timeZone), lookupMaker(die, rows), watchDuckDb()];

  let answeredCount = 0;
  for (let made = 0; made < 700; made++) {
    const { sql, params } = nextLookup();
    wasAsked();
    const result = await table.query(sql, { params, timeZone }).catch((error) => error);
    const isOurs = !(result instanceof Error) && !wasAsked();
    const expected = await oracle(sql, params).catch((error) => error);
    const what = `${sql} with [${params}]`;
    if (result instanceof Error) {
      expect(result.code, `${what}: ${result.stack}`).toMatch(/^(QUERY_FAILED|INVALID_ARGUMENT)$/);
      expect(result.message, what).toMatch(
        expected instanceof Error ? /^[A-Z][\w ]+ Error: |parameter/ : MAY_NOT_BE_REACHED,
      );
    } else if (expected instanceof Error && !isOurs) expect(expected.message, what).toMatch(MAY_NOT_BE_REACHED);
    else if (isOurs) expect({ columns: result.columns, rows: result.rows }, what).toEqual(expected);
    else {
      const isOrdered = !/DISTINCT|GROUP BY/.test(sql);
      // Which rows a LIMIT keeps is open unless their order is fixed.
      const rowsOf = ({ rows }) => (isOrdered ? rows.map(textOf) : rows.length);
      expect([result.columns, rowsOf(result)], what).toEqual([expected.columns, rowsOf(expected)]);
    }
    answeredCount += isOurs && result.rows.length > 0;
  }
  expect(answeredCount).toBeGreaterThan(50);
});

test('its Arrow table and its stream are those of a scan, for every type', async () => {
  const { table } = await edgeTable();
  await table.alter({ addIndexes: [['n']] });
  await table.rebuild({ all: true });
  const wasAsked = watchDuckDb();
  const contentOf = ({ schema, numRows, data }) => [String(schema), numRows, data.length > 0];
  for (const n of [...EDGE_ROWS.map((row) => row.n), 99]) {
    const sql = `FROM events WHERE n = ${n}`;
    const scanned = await table.query(sql, { prune: 'none' });
    expect(wasAsked()).toBe(true);
    const [picked, batches] = [await table.query(sql), await collect(table.stream(sql))];
    expect(wasAsked()).toBe(false);
    expect([picked.columns, picked.rows]).toEqual([scanned.columns, scanned.rows]);
    expect(contentOf(picked.toArrow())).toEqual(contentOf(scanned.toArrow()));
    expect(cellsOf(picked.toArrow().batches)).toEqual(cellsOf(scanned.toArrow().batches));
    expect(cellsOf(batches)).toEqual(cellsOf(scanned.toArrow().batches));
  }
});

test('a loop of lookups lets the rest of the process run', async () => {
  const { table } = await newTable(EVENT_COLUMNS, { indexes: [['id']] });
  await table.append(events(10));
  for (let round = 0; round < 3; round++) {
    let hasRun = false;
    setImmediate(() => {
      hasRun = true;
    });
    await table.query('FROM events WHERE id = 5');
    expect(hasRun).toBe(true);
  }
});

/** The bytes of each value in batches of at most one row. */
function cellsOf(batches) {
  const bytesOf = ({ values }) => Buffer.from(values.buffer, values.byteOffset, values.byteLength).toString('hex');
  return batches
    .filter(({ numRows }) => numRows > 0)
    .flatMap(({ data }) => data.children.map((column) => (column.getValid(0) ? bytesOf(column) : null)));
}
