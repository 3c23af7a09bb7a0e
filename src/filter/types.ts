/**
 * The designs that `buildFilter` may choose from.
 * - `auto`: Elias-Fano, a ribbon or Bloom filter, or both, after base, stride and wide gaps are removed.
 * - `proteus`: the Proteus paper's trie over a prefix Bloom filter, or either alone.
 * - `1pbf`: one prefix Bloom filter.
 * - `2pbf`: up to two prefix Bloom filters, sharing the space 40:60, 50:50 or 60:40.
 */
export type Family = 'auto' | 'proteus' | '1pbf' | '2pbf';

export interface FilterOptions {
  /** The keys, in ascending order. They may repeat. */
  readonly keys: BigUint64Array;
  /** Recent queries as lo, hi pairs, both ends included, in any order. Ranges that hold a key are ignored. */
  readonly sample?: BigUint64Array;
  /** The size budget, in bits for each distinct key. The default is 12. */
  readonly bitsPerKey?: number;
  /** The designs to choose from. The default is `auto`. */
  readonly family?: Family;
}

export interface LevelDesign {
  /** `elias-fano`, `key-list`, `trie`, `ribbon` or `bloom`. Later releases may add more. */
  readonly kind: string;
  /** A level is a set of key prefixes of this length. It tells keys apart to within 2^(64 - prefixBits) strides. */
  readonly prefixBits: number;
  readonly bytes: number;
}

/** The structure chosen for a filter, as plain data that survives `JSON.stringify`. */
export interface Design {
  /** The value subtracted from every key. It is a decimal string, since it may exceed 2^53. */
  readonly base: string;
  /** The common step between keys, by which they are divided. It is a decimal string. */
  readonly stride: string;
  /** How many wide gaps between keys are stored exactly, and cut out of the key space before prefixes are taken. */
  readonly gaps: number;
  /** At most two levels, the one with the shorter prefix first. */
  readonly levels: readonly LevelDesign[];
}

export interface Filter {
  /**
   * False only if no key lies in lo..hi, both ends included. A range with lo > hi is empty, and the part of a range
   * outside 0..2^64 - 1 holds no key.
   */
  mayContain(lo: bigint, hi: bigint): boolean;
  readonly design: Design;
  /** The predicted false-positive rate: the share of empty ranges like the sample's that are answered "maybe". */
  readonly expectedFpr: number;
  /** The 95% confidence interval of the rate. Without a sample it is 0 to 1, unless the filter is exact. */
  readonly expectedFprInterval: readonly [low: number, high: number];
  /** Serialises the filter for `loadFilter`, in at most the budget plus 128 bytes. */
  toBytes(): Uint8Array;
}
