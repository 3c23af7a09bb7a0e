import { expect } from 'vitest';
import { newTable } from '../../support/tables.js';
import { oracleFor } from './oracle.js';
import { COLUMNS, randomIndexes, randomRows } from './random-tables.js';

const ZONES = ['UTC', 'America/New_York', 'UTC', 'Pacific/Apia'];

/** Errors about a value. Whether a statement reaches that value depends on its plan and on the pages that it skips. */
export const MAY_NOT_BE_REACHED = /Conversion Error|Out of Range Error|must not end with escape/;

/** A random table with a few rows in each page, and an oracle that holds the same rows in the same order. */
export async function randomTable(die, seed) {
  const [rows, indexes, timeZone] = [randomRows(die), randomIndexes(die), ZONES[seed % ZONES.length]];
  const columns = { n: 'int64', ...Object.fromEntries(Object.entries(COLUMNS).map(([name, [type]]) => [name, type])) };
  const { table } = await newTable({}, { columns, indexes, page: { rows: 1 + die.below(5), bucket: 'year' } });
  const { rejected } = await table.append(
    rows.map((row) => ({ ...row, b: row.b === null ? null : Buffer.from(row.b, 'hex') })),
  );
  expect(rejected).toBe(0);
  const stored = (await table.query('SELECT n FROM events')).rows.map(({ n }) => rows[Number(n)]);
  return { table, indexes, timeZone, oracle: await oracleFor(stored, timeZone) };
}

/** A row as text. It shows -0 as 0, because DuckDB may give either once it has sorted or grouped them. */
export const textOf = (row) =>
  JSON.stringify(Object.values(row), (_, value) => (['bigint', 'number'].includes(typeof value) ? `${value}` : value));

/**
 * Compares our answers with the oracle's, and counts what happened. A statement that the oracle refuses is skipped.
 * The order of the rows counts if the statement has `isOrdered`.
 */
export function comparer({ table, oracle, timeZone }) {
  const counts = { compared: 0, withRows: 0, failedOnValue: 0, prunedByBounds: 0, prunedByFilters: 0 };
  async function compare({ sql, params = [], isOrdered = false }) {
    const expected = await oracle(sql, params).catch(() => undefined);
    if (!expected) return undefined;
    const result = await table.query(sql, { params, timeZone }).catch((error) => error);
    if (MAY_NOT_BE_REACHED.test(result.message)) {
      counts.failedOnValue++;
      return undefined;
    }
    const contentOf = ({ columns, rows }) => ({
      // The oracle names a column after its own version of the text.
      columns: sql.includes('/*') ? columns.map(({ type }) => type) : columns,
      rows: isOrdered ? rows.map(textOf) : rows.map(textOf).sort(),
    });
    expect
      .soft(result.message ?? contentOf(result), `${sql} with [${params}] in ${timeZone}`)
      .toEqual(contentOf(expected));
    counts.compared++;
    counts.withRows += expected.rows.length > 0;
    counts.prunedByBounds += result.stats?.pagesAfterMinMax < result.stats?.pagesTotal;
    counts.prunedByFilters += result.stats?.pagesScanned < result.stats?.pagesAfterMinMax;
    return result;
  }
  return { compare, counts };
}
