import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { countOnes, getBit, lowestOne, selectInWord, wordsFor } from './bits.js';

const BLOCK_WORDS = 16;

/** A bit array with rank and select queries. They cost 6% more room: a running count of ones every 512 bits. */
export class BitVector {
  readonly length: number;
  private readonly words: Uint32Array;
  /** For each block but the first, the number of ones before it. */
  private readonly ranks: Uint32Array;

  private constructor(length: number, words: Uint32Array, ranks: Uint32Array) {
    this.length = length;
    this.words = words;
    this.ranks = ranks;
  }

  static byteLength(length: number): number {
    return 4 * (wordsFor(length) + rankCount(length));
  }

  /** Indexes `words`, which has `wordsFor(length)` entries and is kept without copying. */
  static build(words: Uint32Array, length: number): BitVector {
    const ranks = new Uint32Array(rankCount(length));
    let ones = 0;
    for (let index = 0; index < ranks.length * BLOCK_WORDS; index++) {
      ones += countOnes(words[index] | 0);
      ranks[Math.floor(index / BLOCK_WORDS)] = ones;
    }
    return new BitVector(length, words, ranks);
  }

  static read(reader: ByteReader, length: number): BitVector {
    return new BitVector(length, reader.words(wordsFor(length)), reader.words(rankCount(length)));
  }

  /** Writes the bits and their counts, but not the length, which the caller must pass to `read`. */
  write(writer: ByteWriter): void {
    writer.words(this.words);
    writer.words(this.ranks);
  }

  get(bitIndex: number): boolean {
    return getBit(this.words, bitIndex);
  }

  /** The number of ones before `bitIndex`, which must be less than `length`. */
  rank(bitIndex: number): number {
    const last = bitIndex >>> 5;
    const block = Math.floor(last / BLOCK_WORDS);
    let ones = block === 0 ? 0 : this.ranks[block - 1];
    for (let index = block * BLOCK_WORDS; index < last; index++) ones += countOnes(this.words[index] | 0);
    return ones + countOnes(this.words[last] & ~(-1 << (bitIndex & 31)));
  }

  /** The index of the set bit that has `rank` ones before it, or `length` if there is none. */
  select(rank: number): number {
    let block = 0;
    for (let end = this.ranks.length; block < end; ) {
      const middle = (block + end) >>> 1;
      if (this.ranks[middle] <= rank) block = middle + 1;
      else end = middle;
    }
    let remaining = block === 0 ? rank : rank - this.ranks[block - 1];
    for (let index = block * BLOCK_WORDS; index < this.words.length; index++) {
      const word = this.words[index] | 0;
      const ones = countOnes(word);
      if (remaining < ones) return 32 * index + selectInWord(word, remaining);
      remaining -= ones;
    }
    return this.length;
  }

  /** The index of the first set bit at or after `from`, or `length` if there is none. */
  nextOne(from: number): number {
    let mask = -1 << (from & 31);
    for (let index = from >>> 5; index < this.words.length; index++) {
      const word = this.words[index] & mask;
      if (word !== 0) return 32 * index + lowestOne(word);
      mask = -1;
    }
    return this.length;
  }
}

function rankCount(length: number): number {
  return Math.max(0, Math.ceil(wordsFor(length) / BLOCK_WORDS) - 1);
}
