/** Decides how DuckDB hands over a result that must take bounded memory. */

import type { Page } from '../page.js';
import { rowCountOf } from '../page.js';
import type { Schema } from '../schema/schema.js';
import { foldName } from '../sql/quoting.js';
import type { SimpleSelect } from '../sql/simple-select.js';
import { type Branch, contains } from '../sql/syntax.js';
import { textAtMost, valuesAtMost } from './result-size.js';

/** A result that is certain to be within both limits is computed whole, which is faster than streaming it. */
const WHOLE_VALUES_MAX = 2 ** 21;
const WHOLE_TEXT_BYTES_MAX = 16 * 2 ** 20;
const WIDE_ROW_BYTES = 1024;
/** This LIMIT drops no row, but makes DuckDB run the scan on one thread. */
const ONE_THREAD = `\nLIMIT ${2n ** 61n}`;

export type Delivery =
  | { readonly kind: 'whole'; readonly sql: string }
  | { readonly kind: 'stream'; readonly sql: string; readonly longestTextBytes: number };

/** `sql` is the statement in which these pages have replaced the table. */
export function deliveryOf(
  select: SimpleSelect | undefined,
  schema: Schema,
  pages: readonly Page[],
  sql: string,
): Delivery {
  const [valuesMax, { byteCount, longestBytes }] = [
    valuesAtMost(select, schema, pages),
    textAtMost(select, schema, pages),
  ];
  if (valuesMax <= WHOLE_VALUES_MAX && byteCount <= WHOLE_TEXT_BYTES_MAX) return { kind: 'whole', sql };
  // An export of wide rows gets one thread. While a stream waits for its reader, each of DuckDB's threads holds a
  // decoded chunk of many megabytes, and the reader sets the speed anyway.
  const isWide = byteCount > WIDE_ROW_BYTES * rowCountOf(pages);
  const takesOneThread = isWide && Number.isFinite(valuesMax) && select && isExport(select, schema);
  return { kind: 'stream', sql: takesOneThread ? sql + ONE_THREAD : sql, longestTextBytes: longestBytes };
}

/** Whether the statement has no ORDER BY, DISTINCT or LIMIT, and its WHERE tests only the time column. */
function isExport({ node }: SimpleSelect, { columns, timeColumn }: Schema): boolean {
  // A lake need not have a time column.
  const timeName = timeColumn < 0 ? undefined : foldName(columns[timeColumn].name);
  const isOtherColumn = (branch: Branch) =>
    'column_names' in branch && Array.isArray(branch.column_names) && foldName(branch.column_names.at(-1)) !== timeName;
  return node.modifiers.length === 0 && !contains(node.where_clause, isOtherColumn);
}
