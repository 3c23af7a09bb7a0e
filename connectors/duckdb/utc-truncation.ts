/**
 * A faster `date_trunc` for UTC. DuckDB truncates a TIMESTAMPTZ through ICU's calendar, which takes most of the time of
 * a GROUP BY on it. Truncating a plain TIMESTAMP gives the same for the years 1 to 9999, eight times as fast.
 */
import type { Schema } from '../../src/schema/schema.js';
import { foldName } from '../../src/sql/quoting.js';
import type { SimpleSelect } from '../../src/sql/simple-select.js';
import { type Branch, contains, type Expression, isQuery, plainCallName } from '../../src/sql/syntax.js';

/** A macro that replaces the usual `date_trunc` until the transaction is rolled back. */
export const UTC_TRUNCATION = `CREATE TEMP MACRO date_trunc(unit, value) AS
  make_timestamptz(epoch_us(system.main.date_trunc(unit, make_timestamp(epoch_us(value)))))`;

const UNITS = new Set(['second', 'minute', 'hour', 'day', 'week', 'month', 'quarter', 'year']);

/** Whether `date_trunc` is called, and always with one of `UNITS` on `now()` or a timestamp column. */
export function truncatesOnlyColumns({ node }: SimpleSelect, { columns }: Schema): boolean {
  // A subquery, a lambda or `* REPLACE` could make a column's name mean something else.
  const mayRename = (branch: Branch) =>
    (isQuery(branch) && branch !== node) || branch.class === 'LAMBDA' || branch.class === 'STAR';
  if (contains(node, mayRename)) return false;

  const times = new Set(columns.filter(({ type }) => type === 'timestamp').map(({ name }) => foldName(name)));
  for (const { alias } of node.select_list) times.delete(foldName(alias));
  const isUsual = (call: Expression) => {
    const [unit, value, ...rest] = call.class === 'FUNCTION' && plainCallName(call) ? call.children : [];
    const isUnit = unit?.class === 'CONSTANT' && UNITS.has(String(unit.value.value).toLowerCase());
    if (!isUnit || !value || rest.length > 0) return false;
    if (value.class !== 'COLUMN_REF') return plainCallName(value) === 'now';
    return value.column_names.length === 1 && times.has(foldName(value.column_names[0]));
  };
  return contains(node, isTruncation) && !contains(node, (branch) => isTruncation(branch) && !isUsual(branch));
}

function isTruncation(branch: Branch): branch is Expression {
  return 'function_name' in branch && String(branch.function_name).toLowerCase() === 'date_trunc';
}
