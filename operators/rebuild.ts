import { readPages } from '../connectors/duckdb/pages.js';
import { mapAhead } from '../src/async.js';
import type { Index, Layout } from '../src/definition.js';
import { messageOf, ProteusError } from '../src/errors.js';
import type { Page } from '../src/snapshot.js';
import type { Store } from './store.js';

export interface RebuildOptions {
  /** Redesign every filter. Without it, only those that are missing or damaged are built. */
  readonly all?: boolean;
  readonly onProgress?: (pagesDone: number, pagesTotal: number) => void;
}

export interface RebuildResult {
  readonly filtersTotal: number;
  readonly filtersRebuilt: number;
}

const PAGES_IN_FLIGHT = 3;

/** Designs filters afresh from the window. Each is one atomic file replacement, so queries go on meanwhile. */
export async function rebuild(store: Store, { all = false, onProgress }: RebuildOptions = {}): Promise<RebuildResult> {
  const { pages, layout } = await store.log.refresh();
  store.designer.expire();
  let [pagesDone, filtersRebuilt] = [0, 0];
  try {
    for await (const count of mapAhead(pages, PAGES_IN_FLIGHT, (page) => rebuildPage(store, layout, page, all))) {
      filtersRebuilt += count;
      onProgress?.(++pagesDone, pages.length);
    }
  } finally {
    if (filtersRebuilt > 0) await store.filters.announceRebuild();
  }
  return { filtersTotal: pages.length * layout.indexes.length, filtersRebuilt };
}

async function rebuildPage(store: Store, layout: Layout, page: Page, all: boolean): Promise<number> {
  const { filters, designer, storage, engine } = store;
  const due: Index[] = [];
  for (const index of layout.indexes)
    if (all || !(await filters.read(filters.of(layout, index), page))) due.push(index);
  if (due.length === 0) return 0;

  const needed = [...new Set(due.flatMap(({ columns }) => columns))];
  const rows = await readPages(
    engine,
    await storage.localPaths([page.key]),
    needed.map((column) => layout.columns[column]),
  ).catch((error) => {
    throw new ProteusError(
      'TABLE_DAMAGED',
      `Cannot read the page ${page.key}: ${messageOf(error).split('\n')[0]}. Restore it from a backup.`,
      { cause: error },
    );
  });
  for (const index of due) {
    const columns = index.columns.map((column) => rows.columns[needed.indexOf(column)]);
    await filters.write(filters.of(layout, index), page, await designer.build(layout, index, page, columns));
  }
  return due.length;
}
