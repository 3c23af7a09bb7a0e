import { randomUUID } from 'node:crypto';
import { writePage } from '../connectors/duckdb/pages.js';
import { mapAhead } from '../src/async.js';
import type { Cut } from '../src/columns/bucket-buffer.js';
import { boundsOf } from '../src/keys/bounds.js';
import type { Page } from '../src/snapshot.js';
import { attachFilters } from './attach-filters.js';
import type { Mark, Piece } from './partition.js';
import type { Store } from './store.js';

/** A durable page with its filters, waiting for a commit. */
export interface WrittenPage {
  readonly kind: 'page';
  readonly page: Page;
}

/** DuckDB compresses some pages while we decode the next. Node's four worker threads also serve reads and syncs. */
const PAGES_IN_FLIGHT = 3;

export function writePages(pieces: AsyncIterable<Piece>, store: Store): AsyncGenerator<WrittenPage | Mark> {
  return mapAhead(pieces, PAGES_IN_FLIGHT, async (piece) =>
    piece.kind === 'mark' ? piece : { kind: 'page', page: await storePage(piece, store) },
  );
}

export async function storePage({ folder, rows }: Cut, store: Store): Promise<Page> {
  const { layout } = store.log.snapshot;
  const key = `${folder}/${randomUUID()}.parquet`;
  const specs = layout.columns.slice(0, rows.columns.length);
  const byteCount = await store.storage.publish(key, (path) => writePage(store.engine, path, specs, rows));
  const page = { key, byteCount, rowCount: rows.count, bounds: rows.columns.map(boundsOf) };
  await attachFilters(page, rows, layout, store);
  return page;
}
