// A *level* is the set of the keys' prefixes of one length, and a filter has up to two. Each kind of level must predict
// its size or accuracy before it is built, so that designs can be compared, and must be able to store itself.
import type { ByteReader, ByteWriter } from '../format/bytes.js';
import type { KeySet } from '../keys/key-set.js';
import type { Range } from '../keys/uint64.js';

/**
 * A hashed level spends at most this many probes on a range, and answers "maybe" for a longer one. 257 probes cover 256
 * prefixes at any alignment. Predictions group ranges by powers of two in length, so the limit splits no group.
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
  /** Whether the prefix length may be a fraction of a bit, so that the level can use up any number of bytes. */
  readonly fractional: boolean;
  /** Returns a function from prefix length to size in bytes, which gives Infinity if the level cannot be built. */
  sizer(keys: KeySet): (prefixBits: number) => number;
}

/** A kind of level that hashes its prefixes. It fits any size from `bytesMin`, but longer ranges need more probes. */
export interface HashedKind extends Kind {
  readonly exact: false;
  readonly bytesMin: number;
  /** Predicts the accuracy of `build` without building. */
  accuracy(keys: KeySet, prefixBits: number, bytesMax: number): Accuracy;
}

export type LevelKind = ExactKind | HashedKind;
