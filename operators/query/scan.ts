/** Puts the pages of a route in place of the table, and clears up afterwards. */

import { dirname, sep } from 'node:path';
import type { Session } from '../../connectors/duckdb/engine.js';
import { valuesSql } from '../../connectors/duckdb/literals.js';
import { scanSql } from '../../connectors/duckdb/pages.js';
import { truncatesOnlyColumns, UTC_TRUNCATION } from '../../connectors/duckdb/utc-truncation.js';
import { withoutFilterPushdown } from '../../connectors/duckdb/workarounds.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import { keepsPlaces, nameSpan, type Replacement, splice } from '../../src/pruning/splice.js';
import { usedColumns } from '../../src/pruning/used-columns.js';
import type { Page } from '../../src/snapshot.js';
import { quoteName } from '../../src/sql.js';
import type { Store } from '../store.js';
import { holdPages, releasePages } from './held-pages.js';
import { ownPages } from './own-pages.js';
import { pickRows } from './pick-rows.js';
import { type Route, unionOfPages } from './route.js';

type Reference = Route['references'][number];

/** Making the macro takes about as long as it saves on a fifth of this. */
const TRUNCATED_ROWS_MIN = 50_000;

/**
 * The statement to run on this session. A reference is replaced by its own scan where that changes nothing else. The
 * others find a view of the pages that any of them needs, which costs a little more. With no such view a reference
 * that was overlooked is an error, never a wrong answer.
 */
export async function bindPages(store: Store, session: Session, route: Route): Promise<string> {
  const { columns } = route.snapshot.layout;
  const scanOf = await (store.lake ?? ownPages(store)).open(columns, route.pages, holdPages(store, session, route));
  if (gainsByUtcTruncation(store, route)) await createBriefly(session, UTC_TRUNCATION);
  return bind(session, route, async (pages, reference) => {
    const picked = route.mayPickRows && reference?.isIndexed ? await pickRowsOf(store, route, reference) : undefined;
    return picked ?? (route.mayPushFilters ? scanOf(pages) : withoutFilterPushdown(scanOf(pages), columns));
  });
}

/** A lake may hold any year, and the infinities. */
function gainsByUtcTruncation({ lake }: Store, { statement, snapshot, timeZone, pages }: Route): boolean {
  if (lake || !statement || timeZone !== 'UTC') return false;
  const rowCount = pages.reduce((sum, page) => sum + page.rowCount, 0);
  return rowCount >= TRUNCATED_ROWS_MIN && truncatesOnlyColumns(statement, snapshot.layout);
}

async function pickRowsOf({ storage }: Store, { statement, snapshot }: Route, { condition, pages }: Reference) {
  if (!statement) return undefined;
  const { layout } = snapshot;
  const columns = usedColumns(statement, layout);
  const rows = await pickRows(storage, { layout, condition, pages, columns });
  const specs = columns.map((column) => layout.columns[column]);
  return rows && (rows.length === 0 ? scanSql(specs, [], true) : valuesSql(specs, rows));
}

/** The same statement over no rows, to check it without fetching a page. */
export function bindNoPages(session: Session, route: Route): Promise<string> {
  return bind(session, route, async () => scanSql(route.snapshot.layout.columns, [], true));
}

/** What a DuckDB other than the store's needs for these scans: the one folder that they read, and SQL to run first. */
export function scanNeedsOf({ lake, storage }: Store): { folder: string; setUpSql: string } {
  const path = lake ? lake.files.localPathOf({ path: 'any', byteCount: 0, revision: '' }) : storage.localPathOf('any');
  return { folder: dirname(path) + sep, setUpSql: lake?.setUpSql ?? '' };
}

async function bind(
  session: Session,
  route: Route,
  scanOf: (pages: readonly Page[], only?: Reference) => Promise<string>,
): Promise<string> {
  const text = Buffer.from(route.sql);
  const canSplice = keepsPlaces(route.sql);
  const replacements: Replacement[] = [];
  const shared: (readonly Page[])[] = route.unseen ? [route.snapshot.pages] : [];
  for (const each of route.references) {
    const [{ table, isReplaceable }, pages] = [each.reference, each.pages];
    const span = isReplaceable && canSplice ? nameSpan(text, table) : undefined;
    if (span) replacements.push({ table, span, scan: await scanOf(pages, each) });
    else shared.push(pages);
  }
  if (shared.length > 0) await createView(session, route, await scanOf(unionOfPages(route.snapshot, shared)));
  return splice(text, replacements);
}

function createView(session: Session, { snapshot }: Route, scan: string): Promise<void> {
  return createBriefly(session, `CREATE TEMP VIEW ${quoteName(snapshot.layout.definition.name)} AS ${scan}`);
}

/** Inside a transaction, so that rolling it back removes what was made. */
async function createBriefly(session: Session, sql: string): Promise<void> {
  const begin = session.isDirty ? '' : 'BEGIN; ';
  session.isDirty = true;
  await session.connection.run(begin + sql);
}

export async function clearUp(session: Session): Promise<void> {
  releasePages(session);
  if (!session.isDirty) return;
  await session.connection.run('ROLLBACK');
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
      await createView(session, route, scanSql(route.snapshot.layout.columns, [], true));
      return session.connection.prepare(route.sql).then(() => message, messageOf);
    });
  }
  if (route && message.includes('Catalog Error: Table'))
    message = `${message.replace(/\nDid you mean .*/, '')}\nThis table is called ${route.snapshot.layout.definition.name}.`;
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
