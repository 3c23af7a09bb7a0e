/** Value i is bytes[offsets[i] .. offsets[i + 1]). Values compare as unsigned bytes, a prefix first. */
export interface ByteColumn {
  bytes: Uint8Array;
  offsets: Uint32Array;
}

/**
 * Rows whose first parts equal `equal` and whose next part v has lo <= v < end; no `end` means no upper limit. Later
 * parts are free. equal.length < the number of parts. Work on a range is cached, so it must not change once used.
 */
export interface TupleRange {
  equal: readonly Uint8Array[];
  lo: Uint8Array;
  end?: Uint8Array | undefined;
}

export interface TupleFilterOptions {
  /** One column for each part of the key. Rows come in any order, and may repeat. */
  readonly parts: readonly ByteColumn[];
  /** Recent queries. Those that hold a key are ignored. */
  readonly sample?: readonly TupleRange[] | undefined;
  /** The budget for each distinct tuple. */
  readonly bitsPerKey: number;
  /** A floor on the budget, so that a few hundred distinct tuples are held exactly. */
  readonly bytesMin?: number | undefined;
}

export interface TupleLevelDesign {
  /** `list`, `cells` or `hashed`. Later releases may add more. */
  readonly kind: string;
  /** What the level holds, in words for people. The wording may change. */
  readonly holds: readonly string[];
  readonly bytes: number;
}

/** What the model chose, as plain data that survives `JSON.stringify`. */
export interface TupleDesign {
  /** A range must pass every level. */
  readonly levels: readonly TupleLevelDesign[];
}

export interface TupleFilter {
  /** False only if no row lies in the range. */
  mayContain(range: TupleRange): boolean;
  readonly design: TupleDesign;
  /** A label that pages of like design share, such as "cells(text, number) + hashed(value)". */
  describe(): string;
  /** The predicted share of empty ranges, drawn like the sample, that are answered "maybe". */
  readonly expectedFpr: number;
  /** Distinct tuples. */
  readonly keyCount: number;
  /** The length of `toBytes()`: at most the budget plus 128. */
  readonly byteLength: number;
  toBytes(): Uint8Array;
}
