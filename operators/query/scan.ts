/** Puts the pages of a route in place of the table, and clears up afterwards. */

import type { Session } from '../../connectors/duckdb/engine.js';
import { scanSql } from '../../connectors/duckdb/pages.js';
import { withoutFilterPushdown } from '../../connectors/duckdb/workarounds.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import { nameSpan, type Replacement, splice } from '../../src/pruning/splice.js';
import type { Page } from '../../src/snapshot.js';
import { quoteName } from '../../src/sql.js';
import type { Store } from '../store.js';
import { type Route, unionOfPages } from './route.js';

/**
 * The statement to run on this session. A reference is replaced by its own scan where that changes nothing else. The
 * others find a view of the pages that any of them needs, which costs a little more. With no such view a reference
 * that was overlooked is an error, never a wrong answer.
 */
export async function bindPages(store: Store, session: Session, route: Route): Promise<string> {
  const text = Buffer.from(route.sql);
  const replacements: Replacement[] = [];
  const shared: (readonly Page[])[] = route.unseen ? [route.snapshot.pages] : [];
  for (const {
    reference: { table, isReplaceable },
    pages,
  } of route.references) {
    const span = isReplaceable ? nameSpan(text, table) : undefined;
    if (span) replacements.push({ table, span, scan: await scanOf(store, route, pages) });
    else shared.push(pages);
  }
  if (shared.length > 0)
    await createView(session, route, await scanOf(store, route, unionOfPages(route.snapshot, shared)));
  return splice(text, replacements);
}

async function scanOf(
  { storage }: Store,
  { snapshot, mayPushFilters }: Route,
  pages: readonly Page[],
): Promise<string> {
  const { columns } = snapshot.layout;
  const areComplete = pages.every(({ bounds }) => bounds?.length === columns.length);
  const scan = scanSql(columns, await storage.localPaths(pages.map(({ key }) => key)), areComplete);
  return mayPushFilters ? scan : withoutFilterPushdown(scan, columns);
}

/** Inside a transaction, so that rolling it back removes the view. */
async function createView(session: Session, { snapshot }: Route, scan: string): Promise<void> {
  const begin = session.isDirty ? '' : 'BEGIN; ';
  session.isDirty = true;
  await session.connection.run(`${begin}CREATE TEMP VIEW ${quoteName(snapshot.layout.definition.name)} AS ${scan}`);
}

export async function clearUp(session: Session): Promise<void> {
  if (!session.isDirty) return;
  await session.connection.run('ROLLBACK');
  session.isDirty = false;
}

/**
 * DuckDB's messages quote the statement that it was given, with our lists of files in it. So the user's own text is
 * bound once more, to an empty table, and that error is the one shown if there is one.
 */
export async function queryError(store: Store, route: Route | undefined, error: unknown): Promise<ProteusError> {
  if (error instanceof ProteusError) return error;
  let message = messageOf(error).replace(/\n\nLINE \d+:.*$/s, '');
  if (route && /^(.*: )?(Binder|Catalog|Parser) Error/.test(message)) {
    message = await store.engine.withSession(async (session) => {
      await createView(session, route, scanSql(route.snapshot.layout.columns, [], true));
      return session.connection.prepare(route.sql).then(() => message, messageOf);
    });
  }
  if (route && message.includes('Catalog Error: Table'))
    message += `\nThis table is called ${route.snapshot.layout.definition.name}.`;
  const isAboutPage = route?.pages.some(({ key }) => message.includes(key));
  if (isAboutPage)
    return new ProteusError('TABLE_DAMAGED', `${message}\nA page is missing or damaged. Restore it from a backup.`, {
      cause: error,
    });
  return new ProteusError('QUERY_FAILED', message, { cause: error });
}
