/** Edits a statement so that its references to the table read only the pages that were chosen for them. */
import type { Session } from '../../connectors/duckdb/engine.js';
import { scanSql } from '../../connectors/duckdb/pages.js';
import type { Page } from '../../src/page.js';
import { quoteName } from '../../src/sql/quoting.js';
import { replaceableName, scanInPlaceOf } from '../../src/sql/splice.js';
import { type Edit, replace, SqlText } from '../../src/sql/sql-text.js';
import { rewrite } from './rewrite.js';
import { type Route, type RoutedReference, unionOfPages } from './route.js';

/** Writes a SELECT over these pages. `reference` is given if the scan serves that reference alone. */
type ScanOf = (pages: readonly Page[], mayPushFilters: boolean, reference?: RoutedReference) => Promise<string>;

/**
 * Returns the statement to run on this session. Where possible, a reference to the table is replaced by a scan of its
 * own pages. The other references share a view of the pages that any of them needs, which costs a little more. The view
 * exists only then, so a reference that we overlooked causes an error and not a wrong answer.
 */
export async function bindStatement(session: Session, route: Route, scanOf: ScanOf): Promise<string> {
  const text = new SqlText(route.sql);
  const { edits, macros, mayOptimize, mayPushFilters } = await rewrite(session, text, route);
  for (const macro of macros) await session.runTemporarily(macro);
  if (!mayOptimize) await session.disableOptimizer();

  const scans: Edit[] = [];
  const shared: (readonly Page[])[] = route.wholeTableReason ? [route.snapshot.pages] : [];
  for (const each of route.references) {
    const [{ table, isReplaceable }, pages] = [each.reference, each.pages];
    const name = isReplaceable ? replaceableName(text, table) : undefined;
    if (name) scans.push(replace(name, name, scanInPlaceOf(table, await scanOf(pages, mayPushFilters, each))));
    else shared.push(pages);
  }
  if (shared.length > 0)
    await createView(session, route, await scanOf(unionOfPages(route.snapshot, shared), mayPushFilters));
  return text.edited([...edits, ...scans]);
}

export function createView(session: Session, { snapshot }: Route, scan: string): Promise<void> {
  return session.runTemporarily(`CREATE TEMP VIEW ${quoteName(snapshot.schema.definition.name)} AS ${scan}`);
}

/** A scan with the table's columns and no rows, on which a statement can be checked without fetching a page. */
export function emptyScan({ snapshot }: Route): string {
  return scanSql(snapshot.schema.columns, [], true);
}
