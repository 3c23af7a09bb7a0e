import type { ByteWriter } from '../../format/bytes.js';
import type { Bounds } from '../keys/bounds.js';

/** Codes stay well below 2^53, so that their sums and midpoints are exact in a double. */
export const CODE_BITS_MAX = 48;

/** A range of codes, both ends included. Callers reuse one as an output, so that a probe allocates nothing. */
export class Span {
  lowest = Number.NaN;
  highest = Number.NaN;
}

/**
 * A map from the values of one part of the key to the integers 0..size-1 that never reverses their order. That alone
 * rules out false negatives. False positives are fewest if the codes are evenly spread, so each page fits its own.
 */
export interface OrderCode {
  readonly kind: 'number' | 'text';
  readonly size: number;
  /** The stored size of the code. */
  readonly byteLength: number;
  /**
   * Sets `span` to a range that includes the code of every value of the page within `bounds`. If the code shows that
   * there is no such value, `lowest` is above `highest`.
   */
  cover(bounds: Bounds, span: Span): void;
  write(writer: ByteWriter): void;
}

/** A map, and the integer that it gives each of the distinct values that it was fitted to, in sorted order. */
export interface FittedCode {
  readonly code: OrderCode;
  readonly codes: Float64Array;
}

/** The size limit of the whole filter. The more of it a code takes, the less is left for the keys. */
export interface Budget {
  readonly bytes: number;
  readonly keyCount: number;
}

/** The chance that two codes `gap` apart share a *cell*: a run of `cellWidth` codes that a filter stores as one. */
export function sameCellChance(gap: number, cellWidth: number): number {
  return gap < cellWidth ? 1 - gap / cellWidth : 0;
}

/** The cells for each key that an Elias-Fano set of `bytes` affords. Its best false-positive rate is the inverse. */
export function cellsPerKey(bytes: number, keyCount: number): number {
  return 2 ** Math.min(CODE_BITS_MAX, (8 * bytes) / keyCount - 2.2);
}
