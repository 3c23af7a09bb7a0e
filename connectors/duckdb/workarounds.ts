/**
 * Faults of DuckDB 1.5's optimizer that give wrong answers, and how each is avoided. Tests reproduce those that
 * do not depend on timing on a plain DuckDB, so an upgrade shows which can go.
 */
import type { ColumnSpec } from '../../schemas/column-types.js';
import { type Branch, contains, isQuery, keepsEveryValue, type Statement } from '../../src/pruning/syntax.js';
import { quoteName } from '../../src/sql.js';

/**
 * It rewrites `date_trunc(unit, column) <op> constant` into a comparison of the column, wrongly for dates, NULLs and
 * `<>`. The rewrite needs a bare column, which these macros hide from it. Our own pruning still sees through the call.
 */
export const SHIELDING_MACROS = ['date_trunc', 'datetrunc']
  .map((name) => `CREATE MACRO ${name}(unit, value) AS system.main.date_trunc(unit, coalesce(value, NULL))`)
  .join('; ');

/** Whether the statement risks one of the faults that come of pushing a filter into a Parquet scan. */
export function mustNotPushFilters(statement: Statement): boolean {
  return hasNullAwareChoice(statement) || joinsCutRows(statement);
}

/** Given `x = 1 OR x IS DISTINCT FROM 2`, the scan skips row groups in which x is all NULL. */
function hasNullAwareChoice(statement: Statement): boolean {
  const isChoice = ({ type }: Branch) => type === 'CONJUNCTION_OR' || type === 'OPERATOR_NOT';
  return contains(
    statement,
    (branch) => isChoice(branch) && contains(branch, ({ type }) => String(type).endsWith('DISTINCT_FROM')),
  );
}

/** A join's range of keys is pushed through LIMIT and DISTINCT ON, which then pick other rows. Timing decides. */
function joinsCutRows(statement: Statement): boolean {
  const isCut = (branch: Branch) =>
    isQuery(branch) && branch !== statement.node && !branch.modifiers.every(keepsEveryValue);
  const isJoin = (branch: Branch) =>
    branch.type === 'JOIN' || branch.class === 'SUBQUERY' || branch.type === 'SET_OPERATION_NODE';
  return contains(statement, isCut) && contains(statement, isJoin);
}

/** Only filters on bare columns reach the statistics of a scan. */
export function withoutFilterPushdown(scan: string, columns: readonly ColumnSpec[]): string {
  return `SELECT ${columns.map(({ name }) => `coalesce(${quoteName(name)}, NULL) AS ${quoteName(name)}`)} FROM (${scan})`;
}
