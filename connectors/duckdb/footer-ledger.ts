import type { Page, Snapshot } from '../../src/snapshot.js';

/** About what DuckDB keeps for each column of each row group of a Parquet file. */
const COLUMN_BYTES = 1200;
const GROUP_ROWS = 122_880;
/** The footers of pages that have left the table may take this much, or half as much as those of live pages. */
const DEAD_BYTES_MAX = 4 * 2 ** 20;
/** All footers together may take this much, or twice as much as those of the largest scan. */
const TOTAL_BYTES_MAX = 32 * 2 ** 20;
/** Finding the dead footers takes a pass over all pages, so it waits until this much has been added. */
const CHECK_INTERVAL_BYTES = 2 ** 20;

/**
 * Keeps account of the Parquet footers in one DuckDB's cache. DuckDB drops a footer only at its memory limit, even if
 * the file is long gone, and has no statement that clears the cache. So `Engine` replaces a DuckDB that holds too many.
 */
export class FooterLedger {
  /** What the cache holds, as a multiple of what it should hold at most. */
  load = 0;
  /** The estimated bytes of each footer, by its page's key. */
  private readonly footers = new Map<string, number>();
  private totalBytes = 0;
  private checkedBytes = 0;
  private largestScanBytes = 0;

  /** Notes that a statement scans these pages of the snapshot. */
  add(pages: readonly Page[], snapshot: Snapshot): void {
    let scanBytes = 0;
    for (const { key, rowCount } of pages) {
      const byteCount = COLUMN_BYTES * snapshot.schema.columns.length * Math.max(1, Math.ceil(rowCount / GROUP_ROWS));
      scanBytes += byteCount;
      if (this.footers.has(key)) continue;
      this.footers.set(key, byteCount);
      this.totalBytes += byteCount;
    }
    this.largestScanBytes = Math.max(this.largestScanBytes, scanBytes);
    if (this.totalBytes - this.checkedBytes >= CHECK_INTERVAL_BYTES) this.check(snapshot);
  }

  private check({ pages }: Snapshot): void {
    const liveBytes = pages.reduce((sum, { key }) => sum + (this.footers.get(key) ?? 0), 0);
    this.checkedBytes = this.totalBytes;
    this.load = Math.max(
      (this.totalBytes - liveBytes) / Math.max(DEAD_BYTES_MAX, liveBytes / 2),
      this.totalBytes / Math.max(TOTAL_BYTES_MAX, 2 * this.largestScanBytes),
    );
  }
}
