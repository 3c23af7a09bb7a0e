import type { Layout } from '../definition.js';
import type { Page } from '../snapshot.js';
import { type Expression, plainCallName, type Statement } from './syntax.js';

const SMALL_AGGREGATES = new Set(['count_star', 'count', 'sum', 'avg', 'min', 'max']);

/**
 * The most values that a statement can give from these pages. Known only for the plain shape, which picks
 * or sums up columns of one table: a join, an unnest or a function can make any amount out of one row.
 */
export function valuesAtMost({ node }: Statement, { columns }: Layout, pages: readonly Page[]): number {
  const isPlain =
    node.type === 'SELECT_NODE' &&
    node.from_table.type === 'BASE_TABLE' &&
    node.cte_map.map.length === 0 &&
    node.group_sets.length <= 1;
  // Another engine's file may not state its rows.
  if (!isPlain || pages.some(({ bounds }) => !bounds)) return Number.POSITIVE_INFINITY;
  const width = node.select_list.reduce((sum, item) => sum + valuesOf(item, columns.length), 0);
  // An aggregate gives a row even from none.
  return width * pages.reduce((sum, { rowCount }) => sum + rowCount, 1);
}

function valuesOf(item: Expression, columnCount: number): number {
  if (item.class === 'STAR' && item.replace_list.length === 0 && !item.expr) return columnCount;
  const isColumn = (part: Expression) => part.class === 'COLUMN_REF';
  const isSummary =
    item.class === 'FUNCTION' &&
    SMALL_AGGREGATES.has(plainCallName(item) ?? '') &&
    item.children.length <= 1 &&
    item.children.every(isColumn);
  return isColumn(item) || isSummary ? 1 : Number.POSITIVE_INFINITY;
}
