import type { Rows } from '../src/columns/column.js';
import { allocateColumn } from '../src/columns/column.js';
import type { Layout } from '../src/definition.js';
import { messageOf } from '../src/errors.js';
import type { Page } from '../src/snapshot.js';
import type { Store } from './store.js';

/** Builds and stores a page's filters. One that fails costs only scans, so the rows go on without it. */
export async function attachFilters(
  page: Page,
  rows: Rows,
  layout: Layout,
  { designer, filters, warn }: Store,
): Promise<void> {
  await Promise.all(
    layout.indexes.map(async (index) => {
      try {
        const columns = index.columns.map(
          (column) => rows.columns[column] ?? allocateColumn(layout.columns[column].type, rows.count),
        );
        await filters.write(filters.of(layout, index), page, await designer.build(layout, index, page, columns));
      } catch (error) {
        warn(`Page ${page.key} has no filter for ${index.label} until "proteus rebuild" is run: ${messageOf(error)}`);
      }
    }),
  );
}
