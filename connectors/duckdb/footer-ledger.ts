import type { Page } from '../../src/page.js';
import type { Snapshot } from '../../src/snapshot.js';

/** Roughly how many bytes DuckDB caches for each column of each row group of a Parquet file. */
const COLUMN_BYTES = 1200;
const GROUP_ROWS = 122_880;
/** The limit for footers of pages that have left the table. It rises to half the size of the live pages' footers. */
const DEAD_BYTES_MAX = 4 * 2 ** 20;
/** The limit for all footers. It rises to twice the size of those that the tables' largest scans need. */
const TOTAL_BYTES_MAX = 32 * 2 ** 20;
/** Finding the dead footers takes a pass over all pages, so it waits until this much has been added. */
const CHECK_INTERVAL_BYTES = 2 ** 20;

interface TableFooters {
  /** The estimated bytes of each footer, by its page's key. */
  readonly footers: Map<string, number>;
  largestScanBytes: number;
  snapshot: Snapshot;
}

/**
 * Keeps account of the Parquet footers in one DuckDB's cache. DuckDB drops a footer only at its memory limit, even if
 * the file is long gone, and has no statement that clears the cache. So `Engine` replaces a DuckDB that holds too many.
 */
export class FooterLedger {
  /** The cache's size divided by its limit. At 1 or more, DuckDB should be replaced. */
  load = 0;
  private readonly tables = new Map<object, TableFooters>();
  private totalBytes = 0;
  private checkedBytes = 0;

  /** Notes that a statement scans these pages of the snapshot. `table` is any object that stands for the open table. */
  add(table: object, pages: readonly Page[], snapshot: Snapshot): void {
    const known = this.tables.get(table) ?? { footers: new Map<string, number>(), largestScanBytes: 0, snapshot };
    this.tables.set(table, known);
    let scanBytes = 0;
    for (const { key, rowCount = 0 } of pages) {
      const byteCount = COLUMN_BYTES * snapshot.schema.columns.length * Math.max(1, Math.ceil(rowCount / GROUP_ROWS));
      scanBytes += byteCount;
      if (known.footers.has(key)) continue;
      known.footers.set(key, byteCount);
      this.totalBytes += byteCount;
    }
    known.snapshot = snapshot;
    known.largestScanBytes = Math.max(known.largestScanBytes, scanBytes);
    if (this.totalBytes - this.checkedBytes >= CHECK_INTERVAL_BYTES) this.check();
  }

  /** Counts all footers of a closed table as dead. */
  forget(table: object): void {
    this.tables.delete(table);
  }

  private check(): void {
    let [liveBytes, scanBytes] = [0, 0];
    for (const { footers, largestScanBytes, snapshot } of this.tables.values()) {
      for (const { key } of snapshot.pages) liveBytes += footers.get(key) ?? 0;
      scanBytes += largestScanBytes;
    }
    this.checkedBytes = this.totalBytes;
    this.load = Math.max(
      (this.totalBytes - liveBytes) / Math.max(DEAD_BYTES_MAX, liveBytes / 2),
      this.totalBytes / Math.max(TOTAL_BYTES_MAX, 2 * scanBytes),
    );
  }
}
