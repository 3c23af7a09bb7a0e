import type { Key } from '../../src/keys/key.js';
import { columnBounds } from '../../src/snapshot.js';
import type { Store } from '../store.js';
import { type RouteOptions, route } from './route.js';
import { clearUp } from './scan.js';

const MS_PER_DAY = 86_400_000;

export interface MappedPage {
  /** The times of its first and last event; null where the log does not say. */
  readonly fromMs: number | null;
  readonly toMs: number | null;
  readonly rows: number;
  /** What skipped it, if anything did. */
  readonly fate: 'minmax' | 'filter' | 'scanned';
}

export interface PageMap {
  /** In order of time. */
  readonly pages: readonly MappedPage[];
}

/** What a statement's route does with each page. No page is read, and the statement does not enter the window. */
export function mapPages(store: Store, sql: string, options: RouteOptions): Promise<PageMap> {
  return store.engine.withSession(async (session) => {
    const { snapshot, references, pages } = await route(store, session, sql, options);
    await clearUp(session);
    const scanned = new Set(pages);
    const afterMinMax = new Set(references.flatMap((reference) => reference.afterMinMax));
    const { columns, timeColumn } = snapshot.schema;
    const msPerUnit = columns[timeColumn]?.type === 'date' ? MS_PER_DAY : 1 / 1000;
    const msOf = (key: Key | undefined) => (typeof key === 'bigint' ? Math.floor(Number(key) * msPerUnit) : null);
    const mapped = snapshot.pages.map(
      (page): MappedPage => ({
        fromMs: msOf(columnBounds(page, timeColumn)?.min),
        toMs: msOf(columnBounds(page, timeColumn)?.max),
        rows: page.rowCount,
        fate: scanned.has(page) ? 'scanned' : afterMinMax.has(page) ? 'filter' : 'minmax',
      }),
    );
    return { pages: mapped.sort((a, b) => (a.fromMs ?? 0) - (b.fromMs ?? 0)) };
  }, options.signal);
}
