/** Puts the pages of a route in place of the table, and clears up afterwards. */

import { dirname, sep } from 'node:path';
import type { Session } from '../../connectors/duckdb/engine.js';
import { valuesSql } from '../../connectors/duckdb/literals.js';
import { scanSql } from '../../connectors/duckdb/pages.js';
import { truncatesOnlyColumns, UTC_TRUNCATION } from '../../connectors/duckdb/utc-truncation.js';
import { withoutFilterPushdown } from '../../connectors/duckdb/workarounds.js';
import { ownPages } from '../../connectors/pages/own-pages.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import { isForeign, type Page } from '../../src/snapshot.js';
import { quoteName } from '../../src/sql/quoting.js';
import { catalogRewrites, replaceableName, scanInPlaceOf } from '../../src/sql/splice.js';
import { type Edit, replace, SqlText } from '../../src/sql/sql-text.js';
import { usedColumns } from '../../src/sql/used-columns.js';
import type { Store } from '../store.js';
import { checkScan } from './check-scan.js';
import { holdPages, releasePages } from './held-pages.js';
import { pickRows } from './pick-rows.js';
import { rewrite } from './rewrite.js';
import { type Route, unionOfPages } from './route.js';

type Reference = Route['references'][number];

/** Creating the UTC macro pays off from about a fifth of this many rows. */
const TRUNCATED_ROWS_MIN = 50_000;

/** The sessions on which `bind` has turned the optimizer off. Rolling back does not turn it on again. */
const unoptimized = new WeakSet<Session>();

/**
 * Returns the statement to run on this session. Where possible, a reference to the table is replaced by a scan of its
 * own pages. The other references share a view of the pages that any of them needs, which costs a little more. The view
 * exists only then, so a reference that we overlooked causes an error and not a wrong answer.
 */
export async function bindPages(store: Store, session: Session, route: Route): Promise<string> {
  const { columns } = route.snapshot.schema;
  const scanOf = await (store.lake ?? ownPages(store)).open(columns, route.pages, holdPages(store, session, route));
  if (gainsByUtcTruncation(store, route)) await createBriefly(session, UTC_TRUNCATION);
  return bind(session, route, async (pages, mayPushFilters, reference) => {
    const picked = route.mayPickRows && reference?.isIndexed ? await pickRowsOf(store, route, reference) : undefined;
    if (picked) return picked;
    await checkScan(store, route, pages);
    return mayPushFilters ? scanOf(pages) : withoutFilterPushdown(scanOf(pages), columns);
  });
}

/** The macro is right only for the years 1 to 9999, and another engine's files may hold any time. */
function gainsByUtcTruncation({ lake }: Store, { statement, snapshot, timeZone, pages }: Route): boolean {
  if (lake || !statement || timeZone !== 'UTC' || pages.some(isForeign)) return false;
  const rowCount = pages.reduce((sum, page) => sum + page.rowCount, 0);
  return rowCount >= TRUNCATED_ROWS_MIN && truncatesOnlyColumns(statement, snapshot.schema);
}

async function pickRowsOf({ storage }: Store, { statement, snapshot }: Route, { condition, pages }: Reference) {
  if (!statement) return undefined;
  const { schema } = snapshot;
  const columns = usedColumns(statement, schema);
  const rows = await pickRows(storage, { schema, condition, pages, columns });
  const specs = columns.map((column) => schema.columns[column]);
  return rows && (rows.length === 0 ? scanSql(specs, [], true) : valuesSql(specs, rows));
}

/** The same statement over no rows, to check it without fetching a page. */
export function bindNoPages(session: Session, route: Route): Promise<string> {
  return bind(session, route, async () => scanSql(route.snapshot.schema.columns, [], true));
}

/** What a DuckDB other than the store's needs for these scans: the one folder that they read, and SQL to run first. */
export function scanNeedsOf({ lake, storage }: Store): { folder: string; setUpSql: string } {
  const path = lake ? lake.files.localPathOf({ path: 'any', byteCount: 0, revision: '' }) : storage.localPathOf('any');
  return { folder: dirname(path) + sep, setUpSql: lake?.setUpSql ?? '' };
}

type ScanWriter = (pages: readonly Page[], mayPushFilters: boolean, only?: Reference) => Promise<string>;

async function bind(session: Session, route: Route, scanOf: ScanWriter): Promise<string> {
  const text = new SqlText(route.sql);
  const { edits, macros, mayOptimize, mayPushFilters } = await rewrite(session, text, route);
  for (const macro of macros) await createBriefly(session, macro);
  if (!mayOptimize) {
    unoptimized.add(session);
    await createBriefly(session, 'PRAGMA disable_optimizer');
  }

  const scans: Edit[] = [];
  const shared: (readonly Page[])[] = route.unseen ? [route.snapshot.pages] : [];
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

function createView(session: Session, { snapshot }: Route, scan: string): Promise<void> {
  return createBriefly(session, `CREATE TEMP VIEW ${quoteName(snapshot.schema.definition.name)} AS ${scan}`);
}

/** Runs the SQL inside a transaction, so that `clearUp` removes what it creates by rolling back. */
async function createBriefly(session: Session, sql: string): Promise<void> {
  const begin = session.isDirty ? '' : 'BEGIN; ';
  session.isDirty = true;
  await session.connection.run(begin + sql);
}

export async function clearUp(session: Session): Promise<void> {
  releasePages(session);
  if (!session.isDirty) return;
  await session.connection.run(unoptimized.delete(session) ? 'ROLLBACK; PRAGMA enable_optimizer' : 'ROLLBACK');
  session.isDirty = false;
}

/**
 * DuckDB's messages quote the statement that it was given, with our lists of files in it. So the user's own text is
 * bound once more, to an empty table, and that error is the one shown if there is one.
 */
export async function queryError(store: Store, route: Route | undefined, error: unknown): Promise<ProteusError> {
  if (route) releasePages(route);
  if (error instanceof ProteusError) return error;
  let message = messageOf(error).replace(/\n\nLINE \d+:.*$/s, '');
  if (route && /^(.*: )?(Binder|Catalog|Parser) Error/.test(message)) {
    message = await store.engine.withSession(async (session) => {
      await createView(session, route, scanSql(route.snapshot.schema.columns, [], true));
      const text = new SqlText(route.sql);
      const edits = catalogRewrites(text, route.statement, route.snapshot.schema).flatMap((each) => each.edits);
      return session.connection
        .prepare(edits.length > 0 ? text.edited(edits) : route.sql)
        .then(() => message, messageOf);
    });
  }
  if (route && message.includes('Catalog Error: Table'))
    message = `${message.replace(/\nDid you mean .*/, '')}\nThis table is called ${route.snapshot.schema.definition.name}.`;
  const pages = route?.pages ?? [];
  const paths = pages.map((page) => store.lake?.scanPathOf(page) ?? store.storage.localPathOf(page.key));
  // DuckDB may quote a path with its pattern characters escaped, so the part below the table is looked for too.
  const page = pages.find(({ key, path }, at) => message.includes(paths[at]) || message.includes(path ?? key));
  if (!page) return new ProteusError('QUERY_FAILED', message, { cause: error });
  const remedy = store.lake
    ? `The file ${page.path} is missing, damaged or being written. Try again once its writer has finished.`
    : `A page is missing or damaged: ${page.key}. Restore it from a backup.`;
  return new ProteusError('TABLE_DAMAGED', `${message}\n${remedy}`, { cause: error });
}
