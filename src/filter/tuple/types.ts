/** A column of byte strings, where value i is bytes[offsets[i] .. offsets[i + 1]). They sort as unsigned bytes. */
export interface ByteColumn {
  bytes: Uint8Array;
  offsets: Uint32Array;
}

/**
 * Matches the rows whose leading parts equal `equal`, and whose next part v has lo <= v < end. Without `end` there is
 * no upper limit. Later parts may have any value, and `equal` must be shorter than the key. Filters cache their work on
 * a range, so it must not change once it has been used.
 */
export interface TupleRange {
  equal: readonly Uint8Array[];
  lo: Uint8Array;
  end?: Uint8Array | undefined;
}

export interface TupleFilterOptions {
  /** One column for each part of the key. Rows come in any order, and may repeat. */
  readonly parts: readonly ByteColumn[];
  /** Recent queries. Those that match a key are ignored. */
  readonly sample?: readonly TupleRange[] | undefined;
  /** The size budget, in bits for each distinct tuple. */
  readonly bitsPerKey: number;
  /** The filter may take this many bytes whatever `bitsPerKey` says, so that a few hundred tuples are held exactly. */
  readonly bytesMin?: number | undefined;
}

export interface TupleLevelDesign {
  /** `list`, `cells` or `hashed`. Later releases may add more. */
  readonly kind: string;
  /** What the level holds, in words for people. The wording may change. */
  readonly holds: readonly string[];
  readonly bytes: number;
}

/** The structure chosen for a filter, as plain data that survives `JSON.stringify`. */
export interface TupleDesign {
  /** Each level is a separate summary of the keys. A range gets "maybe" only if it passes all of them. */
  readonly levels: readonly TupleLevelDesign[];
}

export interface TupleFilter {
  /** False only if no row lies in the range. */
  mayContain(range: TupleRange): boolean;
  readonly design: TupleDesign;
  /** A label for grouping filters of similar design, such as "cells(text, number) + hashed(value)". */
  describe(): string;
  /** The predicted false-positive rate: the share of empty ranges like the sample's that are answered "maybe". */
  readonly expectedFpr: number;
  /** The number of distinct tuples. */
  readonly keyCount: number;
  /** The length of `toBytes()`: at most 128 more than `bitsPerKey` or `bytesMin` allows. */
  readonly byteLength: number;
  toBytes(): Uint8Array;
}
