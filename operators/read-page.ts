import { readFile } from 'node:fs/promises';
import type { LogOptions } from '../connectors/delta/log.js';
import { readPages } from '../connectors/duckdb/pages.js';
import { crc32 } from '../connectors/parquet/codecs.js';
import type { Column } from '../src/columns/column.js';
import type { Layout } from '../src/definition.js';
import { messageOf, ProteusError } from '../src/errors.js';
import type { Page } from '../src/snapshot.js';

/** Runs a read of these pages' files once they have passed their checksums, and blames them if it fails. */
export async function readingPage<Result>(
  { storage }: LogOptions,
  pages: readonly Page[],
  read: (paths: string[]) => Promise<Result>,
): Promise<Result> {
  const blame = (some: readonly Page[]) => (error: unknown) =>
    Promise.reject(error instanceof ProteusError ? error : unreadable(some, error));
  const paths = await storage.localPaths(pages.map(({ key }) => key)).catch(blame(pages));
  for (const [at, page] of pages.entries()) await checkBytes(paths[at], page).catch(blame([page]));
  return read(paths).catch(blame(pages));
}

export function unreadable(pages: readonly Page[], error: unknown): ProteusError {
  const what = pages.length === 1 ? `the page ${pages[0].key}` : `one of ${pages.length} pages`;
  return new ProteusError(
    'TABLE_DAMAGED',
    `Cannot read ${what}: ${messageOf(error).split('\n')[0]}. Restore it from a backup.`,
    { cause: error },
  );
}

/** DuckDB checks no checksum, so a merge would otherwise pass damage on to a page whose own are right. */
async function checkBytes(path: string, { checksum }: Page): Promise<void> {
  if (checksum !== undefined && crc32(await readFile(path)) !== checksum) throw new Error('it fails its checksum');
}

/** Only these columns of a page, by their numbers. */
export async function readColumns(
  site: LogOptions,
  layout: Layout,
  page: Page,
  columns: readonly number[],
): Promise<readonly Column[]> {
  const specs = columns.map((column) => layout.columns[column]);
  return (await readingPage(site, [page], (paths) => readPages(site.engine, paths, specs))).columns;
}
