import type { Column } from './column.js';

/** The rows in a block, which is DuckDB's vector size. Fewer would slow scans, and more would slow lookups. */
export const BLOCK_ROWS = 2048;

/** Up to `BLOCK_ROWS` rows of one column, as a page stores them. `values` holds no NULL. */
export interface Block {
  readonly values: Column;
  /** For each row, the index of its value in `values`, or -1 for a NULL. Undefined if row `n` has value `n`. */
  readonly valueIndexes: Int32Array | undefined;
}

/** The rows of a block that a reader needs. To save time, the decoder may return wrong values for the others. */
export interface Wanted {
  readonly start: number;
  /** Rows from this one on are not decoded. */
  readonly end: number;
  /** If set, text without these four bytes (a little-endian `word`) at `offset` may be decoded as empty. */
  readonly mark?: { readonly word: number; readonly offset: number };
}

export const WHOLE_BLOCK: Wanted = { start: 0, end: BLOCK_ROWS };
