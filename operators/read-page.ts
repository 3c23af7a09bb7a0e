import type { LogOptions } from '../connectors/delta/log.js';
import { readPages } from '../connectors/duckdb/pages.js';
import type { Column } from '../src/columns/column.js';
import type { Layout } from '../src/definition.js';
import { messageOf, ProteusError } from '../src/errors.js';
import type { Page } from '../src/snapshot.js';

/** Runs a read of these pages' files, and blames them if it fails. */
export async function readingPage<Result>(
  { storage }: LogOptions,
  pages: readonly Page[],
  read: (paths: string[]) => Promise<Result>,
): Promise<Result> {
  try {
    return await read(await storage.localPaths(pages.map(({ key }) => key)));
  } catch (error) {
    if (error instanceof ProteusError) throw error;
    const what = pages.length === 1 ? `the page ${pages[0].key}` : `one of ${pages.length} pages`;
    throw new ProteusError(
      'TABLE_DAMAGED',
      `Cannot read ${what}: ${messageOf(error).split('\n')[0]}. Restore it from a backup.`,
      { cause: error },
    );
  }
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
