import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { getBit, setBit } from './bits.js';
import { firstHash, mix, reduce, secondHash } from './hash.js';

const HEADER_BYTES = 12;
/** The Proteus paper's cap on hash functions. Without it, a large filter of few values would use thousands. */
const HASH_COUNT_MAX = 32;
const WORD_COUNT_MAX = 2 ** 26 - 1;

/** A standard Bloom filter of 64-bit values: 0.82% false positives at 10 bits a value. */
export class Bloom {
  /** The smallest `bytesMax` that `build` can keep to. */
  static readonly bytesMin = HEADER_BYTES + 4;

  private readonly count: number;
  private readonly hashCount: number;
  private readonly words: Uint32Array;

  private constructor(count: number, hashCount: number, words: Uint32Array) {
    this.count = count;
    this.hashCount = hashCount;
    this.words = words;
  }

  /** Predicts the false-positive rate of the filter that `build` would make. */
  static falsePositiveRate(count: number, bytesMax: number): number {
    const bitCount = 32 * wordCountFor(count, bytesMax);
    return rateOf(count, bitCount, hashCountFor(count, bitCount));
  }

  /** Builds a filter of at most `bytesMax`. `values` holds pairs of low and high word, in any order. */
  static build(values: Uint32Array, bytesMax: number): Bloom {
    const count = values.length / 2;
    const words = new Uint32Array(wordCountFor(count, bytesMax));
    const bitCount = 32 * words.length;
    const hashCount = hashCountFor(count, bitCount);
    for (let at = 0; at < values.length; at += 2) {
      let hash = firstHash(values[at + 1] | 0, values[at] | 0, 0);
      const step = secondHash(hash, values[at] | 0) | 1;
      for (let round = 0; round < hashCount; round++) {
        setBit(words, reduce(mix(hash), bitCount));
        hash = (hash + step) | 0;
      }
    }
    return new Bloom(count, hashCount, words);
  }

  static read(reader: ByteReader): Bloom {
    return new Bloom(reader.uint32(), reader.uint32(HASH_COUNT_MAX), reader.words(reader.uint32(WORD_COUNT_MAX)));
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.count);
    writer.uint32(this.hashCount);
    writer.uint32(this.words.length);
    writer.words(this.words);
  }

  get byteLength(): number {
    return HEADER_BYTES + this.words.byteLength;
  }

  get falsePositiveRate(): number {
    return rateOf(this.count, 32 * this.words.length, this.hashCount);
  }

  has(high: number, low: number): boolean {
    const bitCount = 32 * this.words.length;
    let hash = firstHash(high, low, 0);
    const step = secondHash(hash, low) | 1;
    for (let round = 0; round < this.hashCount; round++) {
      // The hash is mixed again, because plain double hashing limits how low the rate of a small filter can go.
      if (!getBit(this.words, reduce(mix(hash), bitCount))) return false;
      hash = (hash + step) | 0;
    }
    return true;
  }
}

/** The size of the bit array, in words. It stops at 128 bits a value, where the rate is already below 10^-20. */
function wordCountFor(count: number, bytesMax: number): number {
  return Math.max(1, Math.min(Math.floor((bytesMax - HEADER_BYTES) / 4), 4 * count, WORD_COUNT_MAX));
}

function hashCountFor(count: number, bitCount: number): number {
  return Math.max(1, Math.min(HASH_COUNT_MAX, Math.round((bitCount / count) * Math.LN2)));
}

function rateOf(count: number, bitCount: number, hashCount: number): number {
  return (-Math.expm1((-hashCount * count) / bitCount)) ** hashCount;
}
