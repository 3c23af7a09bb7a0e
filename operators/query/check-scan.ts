/** Decides which pages and columns must pass their checksums before a statement scans them. */

import { checkColumns } from '../../connectors/pages/page-checks.js';
import type { Page, Snapshot } from '../../src/snapshot.js';
import { contains, type Statement } from '../../src/sql/syntax.js';
import { usedColumns } from '../../src/sql/used-columns.js';
import type { Store } from '../store.js';

/**
 * A statement that may stop early checks only its first pages, up to this size. Otherwise `FROM events LIMIT 10` would
 * read the whole table.
 */
const EARLY_STOP_BYTES = 128 * 2 ** 20;

interface Scan {
  readonly statement: Statement | undefined;
  readonly snapshot: Snapshot;
  readonly signal?: AbortSignal | undefined;
}

/** Throws if a page that DuckDB is about to scan is damaged in a column that the statement uses. */
export function checkScan({ storage }: Store, { statement, snapshot, signal }: Scan, pages: readonly Page[]) {
  const { schema } = snapshot;
  const columns = statement ? usedColumns(statement, schema) : [...schema.columns.keys()];
  return checkColumns(storage, statement && mayStopEarly(statement) ? firstPages(pages) : pages, columns, signal);
}

/** True of DESCRIBE, and of a SELECT of the table's columns with a LIMIT and nothing that must see every row first. */
function mayStopEarly({ node }: Statement): boolean {
  if (node.type !== 'SELECT_NODE' || node.cte_map.map.length > 0) return false;
  const { from_table: from, modifiers, select_list, group_sets, aggregate_handling } = node;
  if (from.type === 'SHOW_REF') return !('show_type' in from && from.show_type === 'SUMMARY');
  const isGrouped = group_sets.length > 0 || aggregate_handling !== 'STANDARD_HANDLING' || node.having;
  // The syntax tree does not tell an aggregate from another function.
  const mayAggregate = contains(select_list, (branch) => branch.class === 'FUNCTION' || branch.class === 'WINDOW');
  const isLimited = modifiers.length === 1 && modifiers[0].type === 'LIMIT_MODIFIER' && Boolean(modifiers[0].limit);
  const readsOnce = from.type === 'BASE_TABLE' && !contains(node, (branch) => branch.class === 'SUBQUERY');
  return isLimited && readsOnce && !isGrouped && !mayAggregate && !node.qualify && !node.sample && !from.sample;
}

function firstPages(pages: readonly Page[]): readonly Page[] {
  let [count, byteCount] = [0, 0];
  while (count < pages.length && byteCount < EARLY_STOP_BYTES) byteCount += pages[count++].byteCount;
  return pages.slice(0, count);
}
