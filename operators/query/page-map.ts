import type { ColumnSpec } from '../../schemas/column-types.js';
import type { Key } from '../../src/keys/key.js';
import { columnBounds } from '../../src/page.js';
import { MS_PER_DAY } from '../../src/time/calendar.js';
import { typeInfo } from '../../src/types/types.js';
import type { Queryable } from '../parts.js';
import { type RouteOptions, route } from './route.js';

export interface MappedPage {
  /** The times of its first and last event; null where the log does not say. */
  readonly fromMs: number | null;
  readonly toMs: number | null;
  readonly rows: number;
  /** The step that skipped the page, or `scanned` if none did. */
  readonly fate: 'minmax' | 'filter' | 'scanned';
}

export interface PageMap {
  readonly pages: readonly MappedPage[];
}

/** Reports which pages a statement would scan or skip. It reads no page, and does not record the query. */
export function mapPages(store: Queryable, sql: string, options: RouteOptions): Promise<PageMap> {
  return store.engine.withSession(async (session) => {
    const { snapshot, references, pages } = await route(store, session, sql, options);
    await session.clearUp();
    const scanned = new Set(pages);
    const afterMinMax = new Set(references.flatMap((reference) => reference.afterMinMax));
    // A table that we only index may have no time column.
    const time: ColumnSpec | undefined = snapshot.schema.columns[snapshot.schema.timeColumn];
    const msPerUnit = time && typeInfo(time.type).timeUnit === 'day' ? MS_PER_DAY : 1 / 1000;
    const msOf = (key: Key | undefined) => (typeof key === 'bigint' ? Math.floor(Number(key) * msPerUnit) : null);
    const mapped = snapshot.pages.map(
      (page): MappedPage => ({
        fromMs: msOf(time && columnBounds(page, time)?.min),
        toMs: msOf(time && columnBounds(page, time)?.max),
        rows: page.rowCount ?? 0,
        fate: scanned.has(page) ? 'scanned' : afterMinMax.has(page) ? 'filter' : 'minmax',
      }),
    );
    return { pages: mapped.sort((a, b) => (a.fromMs ?? 0) - (b.fromMs ?? 0)) };
  }, options.signal);
}
