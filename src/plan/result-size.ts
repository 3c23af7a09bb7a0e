/**
 * Finds upper bounds on the size of a result from the log alone. They are known only for a simple SELECT of columns and
 * their aggregates, because a join, an unnest or a function can make any amount of data out of one row.
 */

import { wordsPerValue } from '../columns/column.js';
import type { Page, TextSize } from '../page.js';
import { isForeign, rowCountOf } from '../page.js';
import type { Schema } from '../schema/schema.js';
import { foldName } from '../sql/quoting.js';
import type { SimpleSelect } from '../sql/simple-select.js';
import { type Expression, plainCallName } from '../sql/syntax.js';

const NUMERIC_AGGREGATES = new Set(['count_star', 'count', 'sum', 'avg']);
const EXTREMES = new Set(['min', 'max']);

export const UNKNOWN_TEXT: TextSize = { byteCount: Number.POSITIVE_INFINITY, longestBytes: Number.POSITIVE_INFINITY };

/** What one item of a select list gives for each row. */
interface Output {
  readonly valueCount: number;
  /** The columns whose text it may copy, each once. */
  readonly textColumns: readonly number[];
}

/** The most values that a statement can give from these pages. */
export function valuesAtMost(select: SimpleSelect | undefined, schema: Schema, pages: readonly Page[]): number {
  const outputs = select && outputsOf(select, schema);
  // Another engine's file may not state its rows.
  if (!outputs || pages.some(isForeign)) return Number.POSITIVE_INFINITY;
  const width = outputs.reduce((sum, { valueCount }) => sum + valueCount, 0);
  // An aggregate gives one row even if there is no input.
  return width * (rowCountOf(pages) + 1);
}

/** The most text and binary data that a statement can give from these pages. */
export function textAtMost(select: SimpleSelect | undefined, schema: Schema, pages: readonly Page[]): TextSize {
  const copied = (select && outputsOf(select, schema))?.flatMap(({ textColumns }) => textColumns);
  if (!copied) return UNKNOWN_TEXT;
  if (copied.length === 0) return { byteCount: 0, longestBytes: 0 };
  // A page records only the total size of its text, so we assume that all of it is in the most selected column.
  const copyCounts = schema.columns.map(() => 0);
  for (const column of copied) copyCounts[column]++;
  const sizes = pages.map(({ text }) => text ?? UNKNOWN_TEXT);
  return {
    byteCount: Math.max(...copyCounts) * sizes.reduce((sum, { byteCount }) => sum + byteCount, 0),
    longestBytes: sizes.reduce((longest, { longestBytes }) => Math.max(longest, longestBytes), 0),
  };
}

/** Returns undefined unless every selected item is a column, a star or a plain aggregate. */
function outputsOf({ node, table }: SimpleSelect, schema: Schema): Output[] | undefined {
  if (node.group_sets.length > 1) return undefined;
  const outputs = node.select_list.map((item) => outputOf(item, table.alias || table.table_name, schema));
  return outputs.every((output) => output !== undefined) ? outputs : undefined;
}

function outputOf(item: Expression, tableName: string, schema: Schema): Output | undefined {
  if (item.class === 'STAR') return item.replace_list.length === 0 && !item.expr ? wholeRow(schema) : undefined;
  if (item.class === 'COLUMN_REF') return columnOutput(item.column_names, tableName, schema);
  if (item.class !== 'FUNCTION' || item.children.length > 1) return undefined;
  const [name, child] = [plainCallName(item) ?? '', item.children.at(0)];
  if (child && child.class !== 'COLUMN_REF') return undefined;
  if (NUMERIC_AGGREGATES.has(name)) return { valueCount: 1, textColumns: [] };
  return child && EXTREMES.has(name) ? columnOutput(child.column_names, tableName, schema) : undefined;
}

/** Sizes a selected name. One that is no column may be an alias or a JSON path, so it counts as a whole row. */
function columnOutput(names: readonly string[], tableName: string, schema: Schema): Output {
  const path = names.length === 2 && sameName(names[0], tableName) ? names.slice(1) : names;
  const column = path.length === 1 ? schema.columns.findIndex(({ name }) => sameName(name, path[0])) : -1;
  if (column < 0) return wholeRow(schema);
  return { valueCount: 1, textColumns: wordsPerValue(schema.columns[column].type) === 0 ? [column] : [] };
}

function wholeRow({ columns }: Schema): Output {
  return {
    valueCount: columns.length,
    textColumns: columns.flatMap(({ type }, column) => (wordsPerValue(type) === 0 ? [column] : [])),
  };
}

function sameName(one: string, other: string): boolean {
  return foldName(one) === foldName(other);
}
