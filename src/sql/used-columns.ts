import type { Schema } from '../schema/schema.js';
import { foldName } from './quoting.js';
import { type Statement, walk } from './syntax.js';

/** Each of these can reach a column without naming it. */
const NAMELESS = new Set<unknown>(['STAR', 'POSITIONAL_REFERENCE', 'SUBQUERY']);

/**
 * The numbers of the columns that a statement may read. That is all of them, unless it is one SELECT on the table
 * alone. Any text in its tree then counts as a column's name, as `device.lower()` keeps one in a function's schema.
 */
export function usedColumns({ node }: Statement, { columns }: Schema): number[] {
  const all = [...columns.keys()];
  if (node.type !== 'SELECT_NODE' || node.cte_map.map.length > 0) return all;
  const table = node.from_table;
  if (table.type !== 'BASE_TABLE' || table.column_name_alias?.length) return all;

  const texts = new Set<string>();
  let hasNameless = false;
  walk(node, (branch) => {
    hasNameless ||= NAMELESS.has(branch.class);
    if (hasNameless || branch === table) return false;
    for (const member of Object.values(branch).flat()) if (typeof member === 'string') texts.add(foldName(member));
    return true;
  });
  // The table's own name stands for a whole row.
  if (hasNameless || texts.has(foldName(table.alias || table.table_name))) return all;
  return all.filter((column) => texts.has(foldName(columns[column].name)));
}
