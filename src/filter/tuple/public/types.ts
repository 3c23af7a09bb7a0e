import type { TupleDesign } from '../types.js';

/**
 * A string, bytes, or a tuple. Strings compare by their UTF-8 bytes, tuples part by part, and bigints as signed
 * numbers of up to 128 bits. In a query, a tuple may stop early, which leaves the later parts free.
 */
export type StringKey = string | Uint8Array | readonly (string | Uint8Array | bigint)[];

export interface StringFilterOptions {
  /** In any order, and they may repeat. Tuples all have the same length, and bigints in the same places. */
  readonly keys: readonly StringKey[];
  /** Recent queries, as given to `mayContain` or `mayContainPrefix`. Those that hold a key are ignored. */
  readonly sample?: readonly ({ readonly lo: StringKey; readonly hi: StringKey } | { readonly prefix: StringKey })[];
  /** The budget for each distinct key. 12 by default. */
  readonly bitsPerKey?: number;
}

export interface StringFilter {
  /** False only if no key lies in lo..hi, both ends included. A range with lo > hi is empty. */
  mayContain(lo: StringKey, hi: StringKey): boolean;
  /** False only if no key starts with `prefix`. Of a tuple, the last part is the prefix, and the others are whole. */
  mayContainPrefix(prefix: StringKey): boolean;
  readonly design: TupleDesign;
  /** The predicted share of empty queries, drawn like the sample, that are answered "maybe". */
  readonly expectedFpr: number;
  /** At most the budget plus 128 bytes. */
  toBytes(): Uint8Array;
}
