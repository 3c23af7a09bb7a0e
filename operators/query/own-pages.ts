import { type PageReader, scanSql } from '../../connectors/duckdb/pages.js';
import type { Store } from '../store.js';

export function ownPages({ storage }: Store): PageReader {
  return {
    async open(columns, all, hold) {
      const keys = all.map(({ key }) => key);
      const paths = new Map((await storage.localPaths(keys, hold)).map((path, at) => [all[at], path]));
      return (pages) =>
        scanSql(
          columns,
          pages.map((page) => String(paths.get(page))),
          pages.every(({ bounds }) => bounds?.length === columns.length),
        );
    },
  };
}
