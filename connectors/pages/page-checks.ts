/** DuckDB checks no checksum, so we check the pages that it is about to scan. */

import { Turns } from '../../src/async.js';
import type { Page } from '../../src/snapshot.js';
import type { Storage } from '../../src/storage.js';
import { checkPage } from '../parquet/check-page.js';
import { failedChecksum } from './read-page.js';

/** A file can be damaged while a process runs, so a check is trusted only for this long. */
const CHECK_LIFE_MS = 3_600_000;

interface Check {
  readonly atMs: number;
  /** The columns that passed, together with the footer. */
  readonly passed: readonly number[] | 'whole';
}

const checks = new WeakMap<Page, Check>();

/**
 * Throws if one of these columns of one of these pages is damaged. It skips what this process has checked in the last
 * hour. The pages must be on the local disk already.
 */
export async function checkColumns(
  storage: Storage,
  pages: readonly Page[],
  columns: readonly number[],
  signal?: AbortSignal,
): Promise<void> {
  const [turns, nowMs] = [new Turns(), Date.now()];
  for (const page of pages) {
    const last = checks.get(page);
    const { atMs = nowMs, passed } = last && nowMs - last.atMs < CHECK_LIFE_MS ? last : {};
    if (page.checksum === undefined || passed === 'whole') continue;
    const due = columns.filter((column) => !passed?.includes(column));
    if (passed && due.length === 0) continue;

    if (turns.isOver) await turns.next();
    signal?.throwIfAborted();
    const outcome = tryCheck(storage.localPathOf(page.key), page, due);
    if (outcome === 'damaged') throw failedChecksum(page);
    if (outcome) checks.set(page, { atMs, passed: outcome === 'whole' ? outcome : [...(passed ?? []), ...due] });
  }
}

/** A file that cannot be opened is left to the scan, whose error says why. */
function tryCheck(path: string, page: Page, columns: readonly number[]): ReturnType<typeof checkPage> | undefined {
  try {
    return checkPage(path, page, columns);
  } catch (error) {
    if (error instanceof Error && 'syscall' in error && error.syscall === 'open') return undefined;
    throw error;
  }
}
