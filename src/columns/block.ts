import type { Column } from './column.js';

/** DuckDB's vector size. With fewer rows its scans slow down, and with more a lookup decodes more than it needs. */
export const BLOCK_ROWS = 2048;

/** Some rows of one column, as a page stores them: values with no NULL among them, and where each row's is. */
export interface Block {
  readonly values: Column;
  /** For each row the index of its value, or -1 for a NULL. Undefined if the values are the rows. */
  readonly valueIndexes: Int32Array | undefined;
}

/** Which of a block's values a reader will look at. The others may come out wrong, and text then comes out empty. */
export interface Wanted {
  readonly start: number;
  /** The block is cut off here. */
  readonly end: number;
  /** Of text, only that which has these four bytes, as a little-endian word, at this offset. */
  readonly mark?: { readonly word: number; readonly offset: number };
}

export const WHOLE_BLOCK: Wanted = { start: 0, end: BLOCK_ROWS };
