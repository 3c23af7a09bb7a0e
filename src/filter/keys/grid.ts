import { damaged } from '../errors.js';
import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { lowestOne } from '../parts/bits.js';
import {
  clipAndRebase,
  copy,
  decrement,
  divide,
  HI,
  increment,
  isLess,
  LO,
  type Range,
  shiftRight,
  subtract,
  toBigInt,
} from './uint64.js';

const ZERO = new Uint32Array(2);

/**
 * The evenly spaced points base, base + stride, base + 2 × stride… on which all the keys lie. A key is replaced by its
 * point's index, so seconds stored as microseconds cost no more than seconds. The stride is `factor` × 2^`shift`.
 */
export class Grid {
  static readonly byteLength = 24;
  /** Leaves every key as it is. */
  static readonly identity = new Grid(Uint32Array.of(0, 0, -1, -1), 0, 1);

  /** The first and the last key. */
  private readonly bounds: Range;
  private readonly shift: number;
  private readonly factor: number;
  private readonly hasStride: boolean;

  private constructor(bounds: Range, shift: number, factor: number) {
    this.bounds = bounds;
    this.shift = shift;
    this.factor = factor;
    this.hasStride = shift > 0 || factor > 1;
  }

  /** Finds the grid of sorted, distinct keys, and replaces each key by its index on the grid. */
  static fitInPlace(words: Uint32Array): Grid {
    // With no keys, the lower bound is set above the upper one, so that every range is rejected.
    if (words.length === 0) return new Grid(Uint32Array.of(1, 0, 0, 0), 0, 1);
    const bounds = Uint32Array.of(words[0], words[1], words[words.length - 2], words[words.length - 1]);
    subtractFromEach(words, bounds);
    const shift = commonShift(words);
    if (shift > 0) for (let at = 0; at < words.length; at += 2) shiftRight(words, at, shift);
    const factor = commonFactor(words);
    if (factor > 1) for (let at = 0; at < words.length; at += 2) divide(words, at, factor);
    return new Grid(bounds, shift, factor);
  }

  static read(reader: ByteReader): Grid {
    const grid = new Grid(reader.words(4), reader.uint32(63), reader.uint32());
    if (grid.factor === 0) throw damaged('its stride is zero');
    return grid;
  }

  write(writer: ByteWriter): void {
    writer.words(this.bounds);
    writer.uint32(this.shift);
    writer.uint32(this.factor);
  }

  get base(): bigint {
    return this.isEmpty ? 0n : toBigInt(this.bounds, LO);
  }

  get stride(): bigint {
    return BigInt(this.factor) << BigInt(this.shift);
  }

  private get isEmpty(): boolean {
    return isLess(this.bounds, HI, this.bounds, LO);
  }

  /** Rewrites a range as the indexes of the first and last grid points in it. Returns false if it holds no point. */
  mapInPlace(range: Range): boolean {
    return clipAndRebase(range, this.bounds) && (!this.hasStride || this.divideInPlace(range));
  }

  private divideInPlace(range: Range): boolean {
    this.roundDown(range, HI);
    if (!isLess(ZERO, 0, range, LO)) return true;
    decrement(range, LO);
    this.roundDown(range, LO);
    increment(range, LO);
    return !isLess(range, HI, range, LO);
  }

  private roundDown(range: Range, at: number): void {
    shiftRight(range, at, this.shift);
    if (this.factor > 1) divide(range, at, this.factor);
  }
}

function subtractFromEach(words: Uint32Array, base: Uint32Array): void {
  for (let at = 0; at < words.length; at += 2) subtract(words, at, base, 0);
}

/** The number of trailing zero bits that all the values share. */
function commonShift(words: Uint32Array): number {
  let lowBits = 0;
  let highBits = 0;
  for (let at = 0; at < words.length && (lowBits & 1) === 0; at += 2) {
    lowBits |= words[at];
    highBits |= words[at + 1];
  }
  if (lowBits !== 0) return lowestOne(lowBits);
  return highBits !== 0 ? 32 + lowestOne(highBits) : 0;
}

/** The greatest common divisor of values whose first is 0. Returns 1 if that of the first 32 exceeds 32 bits. */
function commonFactor(words: Uint32Array): number {
  // BigInt is slow, so it is used only until the divisor fits 32 bits, which takes a key or two.
  let wide = 0n;
  let at = 2;
  for (; at < Math.min(words.length, 64) && (wide === 0n || wide >= 2n ** 32n); at += 2) {
    wide = greatestCommonDivisor(wide, toBigInt(words, at));
  }
  if (wide === 0n || wide >= 2n ** 32n) return 1;

  const scratch = new Uint32Array(2);
  let factor = Number(wide);
  for (; at < words.length && factor > 1; at += 2) {
    copy(scratch, 0, words, at);
    const remainder = divide(scratch, 0, factor);
    if (remainder !== 0) factor = Number(greatestCommonDivisor(BigInt(factor), BigInt(remainder)));
  }
  return factor;
}

function greatestCommonDivisor(a: bigint, b: bigint): bigint {
  return b === 0n ? a : greatestCommonDivisor(b, a % b);
}
