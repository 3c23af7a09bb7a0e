import type { TupleDesign } from '../types.js';

/**
 * A string, bytes, or a tuple. Strings compare by their UTF-8 bytes, tuples part by part, and bigints as signed numbers
 * of up to 128 bits. In a query, a tuple may stop early, and the later parts may then have any value.
 */
export type StringKey = string | Uint8Array | readonly (string | Uint8Array | bigint)[];

export interface StringFilterOptions {
  /** The keys, in any order. They may repeat. All tuples have the same length, with bigints at the same indexes. */
  readonly keys: readonly StringKey[];
  /** Recent queries, as given to `mayContain` or `mayContainPrefix`. Queries that match a key are ignored. */
  readonly sample?: readonly ({ readonly lo: StringKey; readonly hi: StringKey } | { readonly prefix: StringKey })[];
  /** The size budget, in bits for each distinct key. The default is 12. */
  readonly bitsPerKey?: number;
}

export interface StringFilter {
  /** False only if no key lies in lo..hi, both ends included. A range with lo > hi is empty. */
  mayContain(lo: StringKey, hi: StringKey): boolean;
  /** False only if no key starts with `prefix`. In a tuple, the last part is a prefix and the others must be equal. */
  mayContainPrefix(prefix: StringKey): boolean;
  readonly design: TupleDesign;
  /** The predicted false-positive rate: the share of empty queries like the sample's that are answered "maybe". */
  readonly expectedFpr: number;
  /** Serialises the filter for `loadFilter`, in at most the budget plus 128 bytes. */
  toBytes(): Uint8Array;
}
