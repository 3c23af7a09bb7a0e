// A filter answers through its levels. This file says what each kind of level owes the model and the stored format.
import type { ByteReader, ByteWriter } from '../format/bytes.js';
import type { KeySet } from '../keys/key-set.js';
import type { Range } from '../keys/uint64.js';

/**
 * A hashed level spends at most this many probes on a range, and answers "maybe" for a longer one. 257 probes cover a
 * range 256 prefixes long at any alignment, so the limit falls between two of the model's power-of-two length bins.
 */
export const PROBES_MAX = 257;

/** Fractional prefix lengths come in steps of 1/16 bit. Rounding down to a step adds 2% more false positives. */
export const FRACTION_STEPS = 16;

/** How reliably a level answers for prefixes of its own length. */
export interface Accuracy {
  /** The chance of a "maybe" for one prefix that no key has. It is zero for an exact level. */
  readonly falsePositiveRate: number;
  /** One probe covers a group of 2^groupBits adjacent prefixes, and is exact if the group holds a key. */
  readonly groupBits: number;
}

export const EXACT: Accuracy = { falsePositiveRate: 0, groupBits: 0 };

/** The set of the keys' prefixes of one length. */
export interface Level {
  readonly kind: LevelKind;
  readonly prefixBits: number;
  readonly accuracy: Accuracy;
  readonly byteLength: number;
  /** Must return true if a key lies in the range, and must not modify the range. */
  mayContain(range: Range): boolean;
  write(writer: ByteWriter): void;
}

interface Kind {
  readonly name: string;
  /** Identifies the kind in stored filters, so it is never changed or reused. */
  readonly code: number;
  /** Builds a level of at most `bytesMax`. The caller passes only a prefix length that the kind predicted to fit. */
  build(keys: KeySet, prefixBits: number, bytesMax: number): Level;
  read(reader: ByteReader, prefixBits: number): Level;
}

/** A kind of level that holds its prefixes exactly and in order, so it answers a range of any length in one step. */
export interface ExactKind extends Kind {
  readonly exact: true;
  /** Whether the prefix length may be a fraction, so that the level can fill any budget. */
  readonly fractional: boolean;
  /** Returns a function from prefix length to size in bytes, which gives Infinity if the level cannot be built. */
  sizer(keys: KeySet): (prefixBits: number) => number;
}

/** A kind of level that hashes its prefixes. It fits any budget, but a longer range needs more probes. */
export interface HashedKind extends Kind {
  readonly exact: false;
  readonly bytesMin: number;
  /** Predicts the accuracy of `build` without building. */
  accuracy(keys: KeySet, prefixBits: number, bytesMax: number): Accuracy;
}

export type LevelKind = ExactKind | HashedKind;
