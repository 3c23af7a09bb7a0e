import type { ByteReader, ByteWriter } from '../format/bytes.js';

/** A set of 64-bit values that never denies a member, and admits a stranger at `falsePositiveRate`. */
export interface HashedSet {
  readonly byteLength: number;
  readonly falsePositiveRate: number;
  /** The halves may be signed or unsigned. Signed is faster. */
  has(high: number, low: number): boolean;
  write(writer: ByteWriter): void;
}

/** The static side of a `HashedSet` class. */
export interface HashedSetKind {
  /** The smallest `bytesMax` that `build` accepts. */
  readonly bytesMin: number;
  /** Predicts the rate of `build` without building. */
  falsePositiveRate(count: number, bytesMax: number): number;
  /** `values` holds low, high pairs, as a BigUint64Array does. They need no order and no hashing; repeats waste room. */
  build(values: Uint32Array, bytesMax: number): HashedSet;
  read(reader: ByteReader): HashedSet;
}
