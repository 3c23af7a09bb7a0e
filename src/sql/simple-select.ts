import type { Schema } from '../schema/schema.js';
import { namesTable } from './splice.js';
import type { NamedTable, Select, Statement } from './syntax.js';

/**
 * A statement that is one SELECT directly on the table: no WITH, no join, and no new names for the table's columns. Its
 * expressions may still hold subqueries. Most shortcuts in planning apply only to such a statement.
 */
export interface SimpleSelect {
  readonly node: Select;
  readonly table: NamedTable;
  /** Whether it has GROUP BY, HAVING, QUALIFY or a sample. An aggregate with no GROUP BY does not count. */
  readonly groupsOrSamples: boolean;
}

export function simpleSelectOf({ node }: Statement, { definition }: Schema): SimpleSelect | undefined {
  if (node.type !== 'SELECT_NODE' || node.cte_map.map.length > 0) return undefined;
  const table = node.from_table;
  if (table.type !== 'BASE_TABLE' || !namesTable(table, definition.name) || table.column_name_alias?.length)
    return undefined;
  const groups = node.group_sets.length > 0 || node.aggregate_handling !== 'STANDARD_HANDLING' || node.having;
  return { node, table, groupsOrSamples: Boolean(groups || node.qualify || node.sample || table.sample) };
}
