import type { Schema } from '../schema/schema.js';
import { foldName } from './quoting.js';
import type { SimpleSelect } from './simple-select.js';
import { walk } from './syntax.js';

/** These kinds of expression can read a column without naming it. */
const NAMELESS = new Set<unknown>(['STAR', 'POSITIONAL_REFERENCE', 'SUBQUERY']);

/**
 * The numbers of the columns that a statement may read. That is all of them, unless it is a simple SELECT. Any text in
 * its syntax tree then counts as a column's name, because `device.lower()` is parsed as a function in a schema `device`.
 */
export function usedColumns(select: SimpleSelect | undefined, { columns }: Schema): number[] {
  const all = [...columns.keys()];
  if (!select) return all;
  const { node, table } = select;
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
