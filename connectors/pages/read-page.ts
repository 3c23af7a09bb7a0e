/** Reads whole pages for upkeep: merging, rewriting, verifying and designing filters. */

import type { ColumnSpec } from '../../schemas/column-types.js';
import { Turns } from '../../src/async.js';
import type { Column } from '../../src/columns/column.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import type { Schema } from '../../src/schema/schema.js';
import { isForeign, type Page } from '../../src/snapshot.js';
import type { LogOptions } from '../delta/log.js';
import { isOutsideTable } from '../delta/paths.js';
import { readRows, scanSql } from '../duckdb/pages.js';
import type { OpenFile } from '../lake/lake-sql.js';
import { checkPage } from '../parquet/check-page.js';

/**
 * Runs a read of these pages' files once they have passed their checksums, and blames them if it fails. DuckDB checks
 * no checksum, so a merge would otherwise copy damage into a new page whose own checksums are right.
 */
export async function readingPage<Result>(
  { storage }: LogOptions,
  pages: readonly Page[],
  read: (paths: string[]) => Promise<Result>,
): Promise<Result> {
  const paths = await blaming(pages, () => storage.localPaths(pages.map(({ key }) => key)));
  const turns = new Turns();
  for (const [at, page] of pages.entries()) {
    if (page.checksum === undefined) continue;
    if (turns.isOver) await turns.next();
    if ((await blaming([page], async () => checkPage(paths[at], page))) === 'damaged') throw failedChecksum(page);
  }
  return blaming(pages, () => read(paths));
}

/** Runs a read of one page, whoever wrote it. `read` is given a SELECT of these columns over it. */
export function selectingPage<Result>(
  site: LogOptions,
  page: Page,
  columns: readonly ColumnSpec[],
  read: (select: string) => Promise<Result>,
): Promise<Result> {
  return readingPage(site, [page], async ([path]) => {
    if (!isForeign(page)) return read(scanSql(columns, [path], false));
    const scanOf = await openForeignPages(site, [page], () => path);
    return read(scanOf(columns, [page]));
  });
}

/** Only these columns of a page, by their numbers. */
export async function readColumns(
  site: LogOptions,
  schema: Schema,
  page: Page,
  columns: readonly number[],
): Promise<readonly Column[]> {
  const specs = columns.map((column) => schema.columns[column]);
  return (await selectingPage(site, page, specs, (select) => readRows(site.engine, select, specs))).columns;
}

/** Opens pages that another engine wrote, and returns a function that writes a SELECT over any of them. */
export async function openForeignPages(
  { engine }: LogOptions,
  pages: readonly Page[],
  pathOf: (page: Page) => string,
): Promise<(columns: readonly ColumnSpec[], some: readonly Page[]) => string> {
  const { foreignScanSql, openForeignPage } = await import('./foreign-pages.js');
  const files = new Map<Page, OpenFile>();
  for (const page of pages) {
    if (isOutsideTable(page.key)) throw outsideTable(page);
    files.set(page, await blaming([page], () => openForeignPage(engine, page, pathOf(page))));
  }
  return (columns, some) =>
    foreignScanSql(
      columns,
      some.flatMap((page) => files.get(page) ?? []),
    );
}

async function blaming<Result>(pages: readonly Page[], read: () => Promise<Result>): Promise<Result> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof ProteusError ? error : unreadable(pages, error);
  }
}

export function unreadable(pages: readonly Page[], error: unknown): ProteusError {
  const what = pages.length === 1 ? `the page ${pages[0].key}` : `one of ${pages.length} pages`;
  return new ProteusError(
    'TABLE_DAMAGED',
    `Cannot read ${what}: ${messageOf(error).split('\n')[0]}. Restore it from a backup.`,
    { cause: error },
  );
}

export function failedChecksum(page: Page): ProteusError {
  return unreadable([page], new Error('it fails its checksum'));
}

function outsideTable({ key }: Page): ProteusError {
  return new ProteusError(
    'UNSUPPORTED',
    `Another engine has added ${key} to the table, and proteus-pages reads only files inside the table's folder. Run that engine's OPTIMIZE, which copies the rows into the folder.`,
  );
}
