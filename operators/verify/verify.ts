import { mapAhead } from '../../src/async.js';
import { type Page, rowCountOf } from '../../src/page.js';
import { areLive } from '../../src/snapshot.js';
import type { Writable } from '../parts.js';
import type { Finding, Problem } from './problem.js';
import { verifyLog } from './verify-log.js';
import { verifyPage } from './verify-page.js';

export interface VerifyOptions {
  /** Rebuild the faulty filters, bounds and checkpoints. Rows are never changed. */
  readonly repair?: boolean;
  readonly onProgress?: (pagesDone: number, pagesTotal: number) => void;
}

export interface VerifyResult {
  readonly pages: number;
  readonly rows: number;
  readonly problems: readonly Problem[];
}

const PAGES_IN_FLIGHT = 2;

/** Checks the log, and every page and filter. Other processes may go on using the table. */
export async function verify(
  store: Writable,
  { repair = false, onProgress }: VerifyOptions = {},
): Promise<VerifyResult> {
  const problems: Problem[] = [];
  const report = async (finding: Finding) => {
    if (repair) await finding.repair?.();
    const isRepairable = finding.repair !== undefined;
    problems.push({ path: finding.path, message: finding.message, isRepairable, isRepaired: repair && isRepairable });
  };
  const release = store.leases.hold();
  try {
    for await (const finding of verifyLog(store)) await report(finding);
    const { pages, schema } = await store.log.refresh();
    let pagesDone = 0;
    const check = async (page: Page) => [page, await verifyPage(store, schema, page)] as const;
    for await (const [page, findings] of mapAhead(pages, PAGES_IN_FLIGHT, check)) {
      // Ignore the faults of a page that has left the table meanwhile, since vacuum may have deleted its filters.
      const isLive = findings.length === 0 || areLive([page], await store.log.refresh());
      if (isLive) for (const finding of findings) await report(finding);
      onProgress?.(++pagesDone, pages.length);
    }
    if (problems.some(({ isRepaired }) => isRepaired)) await store.filters.files.announceRebuild();
    return { pages: pages.length, rows: rowCountOf(pages), problems };
  } finally {
    release();
  }
}
