import { columnBounds, type Page, type Snapshot } from '../src/snapshot.js';
import { MS_PER_DAY } from '../src/time/calendar.js';
import type { Store } from './store.js';

/** The pages whose every event is older than the table's retention. None if it has none. */
export function expiredPages({ pages, layout }: Snapshot, nowMs: number): Page[] {
  const { retentionMs } = layout.definition;
  if (retentionMs === undefined) return [];
  const isDate = layout.columns[layout.timeColumn].type === 'date';
  return pages.filter((page) => {
    const newest = columnBounds(page, layout.timeColumn)?.max;
    // A date stands for any time up to the end of its day.
    return (
      newest !== undefined && (isDate ? (Number(newest) + 1) * MS_PER_DAY : Number(newest) / 1000) < nowMs - retentionMs
    );
  });
}

/** Removes them from the table, and returns them. Their files stay until vacuum's grace period has passed. */
export async function expire({ log }: Store): Promise<readonly Page[]> {
  let removed: Page[] = [];
  await log.commit((snapshot) => {
    removed = expiredPages(snapshot, Date.now());
    return removed.length > 0 ? { operation: 'DELETE', removed } : undefined;
  });
  return removed;
}
