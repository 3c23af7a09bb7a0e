import type { ByteReader, ByteWriter } from '../format/bytes.js';
import type { KeySet } from '../keys/key-set.js';
import type { Range } from '../keys/uint64.js';

/**
 * A hashed level spends at most this many probes on a range, and answers "maybe" for a longer one. It covers a range
 * 256 prefixes long at any alignment, so the limit falls between two of the model's bins.
 */
export const PROBES_MAX = 257;

/** Fractional lengths come in steps of 1/16 bit, which costs 2% of the rate on average. */
export const FRACTION_STEPS = 16;

/** How sharp a level is, apart from its length. */
export interface Accuracy {
  /** The chance that it admits one prefix that no key has. Zero for an exact level. */
  readonly falsePositiveRate: number;
  /** One probe covers a group of 2^groupBits neighbouring prefixes, and never errs in a group that holds a key. */
  readonly groupBits: number;
}

export const EXACT: Accuracy = { falsePositiveRate: 0, groupBits: 0 };

/** The set of the keys' prefixes of one length. */
export interface Level {
  readonly kind: LevelKind;
  readonly prefixBits: number;
  readonly accuracy: Accuracy;
  readonly byteLength: number;
  /** Must be true if a key lies in the range, and must leave the range as it is. */
  mayContain(range: Range): boolean;
  write(writer: ByteWriter): void;
}

interface Kind {
  readonly name: string;
  /** Names the kind in stored filters, so it is never changed or reused. */
  readonly code: number;
  /** Must not exceed `bytesMax`, given a length at which the kind said it fits. */
  build(keys: KeySet, prefixBits: number, bytesMax: number): Level;
  read(reader: ByteReader, prefixBits: number): Level;
}

/** Holds its prefixes exactly and in order, so it answers a range of any length in one step. */
export interface ExactKind extends Kind {
  readonly exact: true;
  /** Whether the length may be a fraction, so that the level can fill any budget. */
  readonly fractional: boolean;
  /** For these keys, the size in bytes at each length. Infinity where the kind cannot be built. */
  sizer(keys: KeySet): (prefixBits: number) => number;
}

/** Holds its prefixes hashed, in whatever room it is given, and needs more probes for a longer range. */
export interface HashedKind extends Kind {
  readonly exact: false;
  readonly bytesMin: number;
  /** Predicts the accuracy of `build` without building. */
  accuracy(keys: KeySet, prefixBits: number, bytesMax: number): Accuracy;
}

export type LevelKind = ExactKind | HashedKind;
