import type { Rows } from '../../src/columns/column.js';
import { allocateColumn } from '../../src/columns/column.js';
import { messageOf } from '../../src/errors.js';
import type { Schema } from '../../src/schema/schema.js';
import type { Page } from '../../src/snapshot.js';
import type { Store } from '../store.js';

/** Builds and stores a page's filters. One that fails costs only scans, so the rows go on without it. */
export async function attachFilters(
  page: Page,
  rows: Rows,
  schema: Schema,
  { designer, filters, warn }: Store,
): Promise<void> {
  await Promise.all(
    schema.indexes.map(async (index) => {
      try {
        const columns = index.columns.map(
          (column) => rows.columns[column] ?? allocateColumn(schema.columns[column].type, rows.count),
        );
        await filters.write(filters.of(schema, index), page, await designer.build(schema, index, page, columns));
      } catch (error) {
        warn(`Page ${page.key} has no filter for ${index.label} until "proteus rebuild" is run: ${messageOf(error)}`);
      }
    }),
  );
}
