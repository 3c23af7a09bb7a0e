import type { ColumnSpec } from '../../schemas/column-types.js';
import { isForeign, type Page } from '../../src/snapshot.js';
import type { LogOptions } from '../delta/log-reader.js';
import { type PageReader, scanSql } from '../duckdb/pages.js';
import { openForeignPages } from './read-page.js';

/** Reads the pages of a table that is ours, as opposed to an indexed lake. */
export function ownPages(store: LogOptions): PageReader {
  return {
    async open(columns, all, hold) {
      const keys = all.map(({ key }) => key);
      const paths = new Map((await store.storage.localPaths(keys, hold)).map((path, at) => [all[at], path]));
      const pathOf = (page: Page) => String(paths.get(page));
      if (!all.some(isForeign)) return (pages) => ownScanSql(columns, pages, pathOf);

      const foreignScanOf = await openForeignPages(store, all.filter(isForeign), pathOf);
      return (pages) => {
        const own = pages.filter((page) => !isForeign(page));
        return `(${ownScanSql(columns, own, pathOf)}) UNION ALL (${foreignScanOf(columns, pages.filter(isForeign))})`;
      };
    },
  };
}

function ownScanSql(columns: readonly ColumnSpec[], pages: readonly Page[], pathOf: (page: Page) => string): string {
  const areComplete = pages.every(({ bounds }) => bounds?.length === columns.length);
  return scanSql(columns, pages.map(pathOf), areComplete);
}
