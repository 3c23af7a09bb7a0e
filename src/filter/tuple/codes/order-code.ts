import type { ByteWriter } from '../../format/bytes.js';
import type { Bounds } from '../keys/bounds.js';

/** Codes stay well below 2^53, so that sums of them, and the halves between them, are exact in a double. */
export const CODE_BITS_MAX = 48;

/** Codes from `lowest` to `highest`. Callers keep one and pass it in, so that a probe allocates nothing. */
export class Span {
  lowest = Number.NaN;
  highest = Number.NaN;
}

/**
 * A map from the values of one part to the integers 0..size-1 that never reverses their order. That alone makes a
 * filter over the codes sound. It is sharp if the page's values are spread evenly, so each page gets its own code.
 */
export interface OrderCode {
  readonly kind: 'number' | 'text';
  readonly size: number;
  /** What `write` writes. */
  readonly byteLength: number;
  /**
   * Sets `span` so that it takes in the code of every value of the page within the bounds. `lowest` is above `highest`
   * if there is known to be none.
   */
  cover(bounds: Bounds, span: Span): void;
  write(writer: ByteWriter): void;
}

/** A code, and what it gives for each rank of the dictionary that it was fitted to. */
export interface FittedCode {
  readonly code: OrderCode;
  readonly codes: Float64Array;
}

/** The room that the whole filter has. A code that takes more of it leaves less for the keys. */
export interface Budget {
  readonly bytes: number;
  readonly keyCount: number;
}

/** The chance that two codes `gap` apart fall into the same cell of `cellWidth` codes. */
export function sameCellChance(gap: number, cellWidth: number): number {
  return gap < cellWidth ? 1 - gap / cellWidth : 0;
}

/** How many cells for each key fit into `bytes` of an Elias-Fano set. One over this is the best rate it can reach. */
export function cellsPerKey(bytes: number, keyCount: number): number {
  return 2 ** Math.min(CODE_BITS_MAX, (8 * bytes) / keyCount - 2.2);
}
