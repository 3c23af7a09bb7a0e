import type { Bounds } from './keys/bounds.js';
import type { Schema } from './schema/schema.js';

/** One immutable Parquet file of a table. */
export interface Page {
  /** Its storage key, which is never reused. */
  readonly key: string;
  /** In an indexed lake, whose names can be reused, the file's path. Its key is that path and a revision. */
  readonly path?: string;
  readonly byteCount: number;
  readonly rowCount: number;
  /** The CRC-32 of the file, if it was written in blocks. */
  readonly checksum?: number | undefined;
  /** How much text and binary data the page holds once decoded. Missing if its writer did not record it. */
  readonly text?: TextSize | undefined;
  /**
   * One for each column that the table had when the page was written; it reads as NULL in later ones.
   * Missing for a file that another engine wrote, which is always scanned.
   */
  readonly bounds: readonly Bounds[] | undefined;
}

export interface TextSize {
  /** The bytes of all string, json and binary values together. */
  readonly byteCount: number;
  /** The bytes of the longest of them. */
  readonly longestBytes: number;
}

/** A table as of one commit. */
export interface Snapshot {
  readonly version: number;
  readonly schema: Schema;
  /** Oldest commit first. */
  readonly pages: readonly Page[];
  readonly rules: TableRules;
}

/** What other engines have asked of everyone who writes the table, through Delta's properties and schema. */
export interface TableRules {
  readonly isAppendOnly: boolean;
  /** How long vacuum must keep a removed file, and the log, whatever its own grace period. */
  readonly keepRemovedFilesMs: number;
  readonly keepLogMs: number;
  readonly constraints: readonly Constraint[];
}

/** A condition that must be true of every new row. */
export interface Constraint {
  readonly name: string;
  /** In the SQL of the engine that set it. */
  readonly sql: string;
}

export const NO_RULES: TableRules = { isAppendOnly: false, keepRemovedFilesMs: 0, keepLogMs: 0, constraints: [] };

/**
 * A source's step from one position to the next. A commit is refused unless the table is still at `from`.
 * With `to` the same it is only that check.
 */
export interface PositionChange {
  readonly source: string;
  readonly from: number | undefined;
  readonly to: number | undefined;
}

/** Whether another engine wrote the page. We know nothing of its values until upkeep has rewritten it. */
export function isForeign(page: Page): boolean {
  return page.bounds === undefined;
}

/** The bounds of a column, where the page has any. */
export function columnBounds(page: Page, column: number): Bounds | undefined {
  if (!page.bounds) return undefined;
  return page.bounds[column] ?? { nullCount: page.rowCount, min: undefined, max: undefined };
}
