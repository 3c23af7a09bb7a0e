import type { DeltaLog } from '../../connectors/delta/log.js';
import { ProteusError } from '../../src/errors.js';
import { isForeign, type Page, type Snapshot } from '../../src/snapshot.js';

export function areLive(pages: readonly Page[], snapshot: Snapshot): boolean {
  const live = new Set(snapshot.pages.map(({ key }) => key));
  return pages.every(({ key }) => live.has(key));
}

/**
 * Commits new pages in place of old ones that hold the same rows. It returns false if another process has removed one of
 * the old pages first. The new pages are then left for vacuum.
 */
export async function replacePages(log: DeltaLog, old: readonly Page[], fresh: readonly Page[]): Promise<boolean> {
  // Another engine need not state how many rows its file has.
  const isCounted = old.every((page) => !isForeign(page) || page.rowCount > 0);
  if (isCounted && rowCountOf(old) !== rowCountOf(fresh)) {
    throw new ProteusError(
      'TABLE_DAMAGED',
      `${old.length === 1 ? `The page ${old[0].key} holds` : `Pages beside ${old[0].key} hold`} ${rowCountOf(fresh)} rows where the log says ${rowCountOf(old)}, so nothing was rewritten. Run "proteus verify".`,
    );
  }
  let isReplaced = false;
  await log.commit((snapshot) => {
    isReplaced = areLive(old, snapshot);
    return isReplaced ? { operation: 'OPTIMIZE', added: fresh, removed: old, keepsRows: true } : undefined;
  });
  return isReplaced;
}

export function rowCountOf(pages: readonly Page[]): number {
  return pages.reduce((sum, { rowCount }) => sum + rowCount, 0);
}
