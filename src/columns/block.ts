import type { Column } from './column.js';

/** The rows in a block, which is DuckDB's vector size. Fewer would slow scans, and more would slow lookups. */
export const BLOCK_ROWS = 2048;

/** Up to `BLOCK_ROWS` rows of one column, as a page stores them. `values` holds no NULL. */
export interface Block {
  readonly values: Column;
  /** For each row, the index of its value in `values`, or -1 for a NULL. Undefined if row `n` has value `n`. */
  readonly valueIndexes: Int32Array | undefined;
}

/** The rows of a block that a reader needs. Other values may be decoded wrongly, and other text as empty. */
export interface Wanted {
  readonly start: number;
  /** Rows from this one on are not decoded. */
  readonly end: number;
  /** Text is needed only if it has these four bytes, given as a little-endian word, at this offset. */
  readonly mark?: { readonly word: number; readonly offset: number };
}

export const WHOLE_BLOCK: Wanted = { start: 0, end: BLOCK_ROWS };
