// Unsigned 64-bit arithmetic without BigInt or allocation. A value is two words of a Uint32Array, low then high, as in
// a BigUint64Array on a little-endian processor. `at` is the index of its low word, and results are written in place.

export const UINT64_MAX = 2n ** 64n - 1n;

/**
 * A range with both ends included, as two values: lo at `LO` and hi at `HI`. Code that runs for every probe writes the
 * indexes as literals, because V8 does not inline an exported constant.
 */
export type Range = Uint32Array;
export const LO = 0;
export const HI = 2;

export function wordsOf(values: BigUint64Array): Uint32Array {
  return new Uint32Array(values.buffer, values.byteOffset, 2 * values.length);
}

export function toBigInt(words: Uint32Array, at: number): bigint {
  return (BigInt(words[at + 1]) << 32n) | BigInt(words[at]);
}

/** Converts a value to a double. Above 2^53 it rounds down, never up, so the value keeps its leading bits. */
export function toNumber(words: Uint32Array, at: number): number {
  const excessBits = 11 - Math.clz32(words[at + 1]);
  return words[at + 1] * 2 ** 32 + ((words[at] & (-1 << (excessBits & ~(excessBits >> 31)))) >>> 0);
}

/** The `width` bits, 1 to 31 of them, that follow the leading `start` bits. */
export function bitsAt(words: Uint32Array, at: number, start: number, width: number): number {
  const leading =
    start >= 32 ? words[at] << (start - 32) : (words[at + 1] << start) | ((words[at] >>> 1) >>> (31 - start));
  return leading >>> (32 - width);
}

/** How many bits the whole part of a number from 0 to 2^64 takes: 0 to 65. */
export function bitLength(value: number): number {
  if (value < 2 ** 32) return 32 - Math.clz32(value);
  return value < 2 ** 64 ? 64 - Math.clz32(value * 2 ** -32) : 65;
}

/** `a` minus `b` as a double. A large result is rounded, but its sign is always right. */
export function difference(a: Uint32Array, aAt: number, b: Uint32Array, bAt: number): number {
  return (a[aAt + 1] - b[bAt + 1]) * 2 ** 32 + (a[aAt] - b[bAt]);
}

export function isLess(a: Uint32Array, aAt: number, b: Uint32Array, bAt: number): boolean {
  return a[aAt + 1] < b[bAt + 1] || (a[aAt + 1] === b[bAt + 1] && a[aAt] < b[bAt]);
}

/** How many leading bits two values share: 0 to 64. */
export function commonBits(a: Uint32Array, aAt: number, b: Uint32Array, bAt: number): number {
  const high = a[aAt + 1] ^ b[bAt + 1];
  return high !== 0 ? Math.clz32(high) : 32 + Math.clz32(a[aAt] ^ b[bAt]);
}

export function copy(target: Uint32Array, at: number, source: Uint32Array, sourceAt: number): void {
  target[at] = source[sourceAt];
  target[at + 1] = source[sourceAt + 1];
}

/** Subtracts `other` from `target`, modulo 2^64. */
export function subtract(target: Uint32Array, at: number, other: Uint32Array, otherAt: number): void {
  target[at + 1] -= other[otherAt + 1] + +(target[at] < other[otherAt]);
  target[at] -= other[otherAt];
}

export function increment(words: Uint32Array, at: number): void {
  words[at]++;
  if (words[at] === 0) words[at + 1]++;
}

export function decrement(words: Uint32Array, at: number): void {
  if (words[at] === 0) words[at + 1]--;
  words[at]--;
}

/** Shifts a value right by 0 to 63 bits. */
export function shiftRight(words: Uint32Array, at: number, bits: number): void {
  if (bits >= 32) {
    words[at] = words[at + 1] >>> (bits - 32);
    words[at + 1] = 0;
  } else if (bits > 0) {
    words[at] = (words[at] >>> bits) | (words[at + 1] << (32 - bits));
    words[at + 1] >>>= bits;
  }
}

/** Rounds down to the first value that has the same leading `prefixBits`, 1 to 64 of them. */
export function toPrefixStart(words: Uint32Array, at: number, prefixBits: number): void {
  words[at] &= prefixBits > 32 ? -1 << (64 - prefixBits) : 0;
  if (prefixBits < 32) words[at + 1] &= -1 << (32 - prefixBits);
}

/** Rounds up to the last value that has the same leading `prefixBits`, 1 to 64 of them. */
export function toPrefixEnd(words: Uint32Array, at: number, prefixBits: number): void {
  words[at] |= prefixBits > 32 ? ~(-1 << (64 - prefixBits)) : -1;
  if (prefixBits < 32) words[at + 1] |= ~(-1 << (32 - prefixBits));
}

/** Divides by 1 to 2^32 - 1, rounding down, and returns the remainder. Steps of 16 bits keep the doubles exact. */
export function divide(words: Uint32Array, at: number, divisor: number): number {
  const high = Math.floor(words[at + 1] / divisor);
  const upper = (words[at + 1] - high * divisor) * 0x10000 + (words[at] >>> 16);
  const middle = Math.floor(upper / divisor);
  const lower = (upper - middle * divisor) * 0x10000 + (words[at] & 0xffff);
  const low = Math.floor(lower / divisor);
  words[at + 1] = high;
  words[at] = middle * 0x10000 + low;
  return lower - low * divisor;
}

/** How many of the sorted `values` are less than the value at `at`. The answer must lie in countMin..countMax. */
export function countBelow(
  values: Uint32Array,
  words: Uint32Array,
  at: number,
  countMin = 0,
  countMax = values.length >>> 1,
): number {
  const high = words[at + 1];
  const low = words[at];
  let first = countMin;
  // Written without a branch on the comparison, which would be mispredicted every other time.
  for (let size = countMax - countMin; size > 0; size >>>= 1) {
    const middle = (first + (size >>> 1)) << 1;
    const middleHigh = values[middle + 1];
    const less = +(middleHigh < high) | (+(middleHigh === high) & +(values[middle] < low));
    first = (first + ((0 - less) & (size - (size >>> 1)))) | 0;
  }
  return first;
}

/** Whether one of the sorted `values` lies in the range. */
export function intersects(values: Uint32Array, range: Range): boolean {
  const next = 2 * countBelow(values, range, LO);
  return next < values.length && !isLess(range, HI, values, next);
}

/** Sets `target` to the leading `prefixBits`, 1 to 64 of them, of both ends of `range`. */
export function prefixesOf(target: Range, range: Range, prefixBits: number): void {
  if (prefixBits <= 32) {
    target[0] = range[1] >>> (32 - prefixBits);
    target[1] = 0;
    target[2] = range[3] >>> (32 - prefixBits);
    target[3] = 0;
  } else {
    const bits = 64 - prefixBits;
    target[0] = (range[0] >>> bits) | ((range[1] << 1) << (31 - bits));
    target[1] = range[1] >>> bits;
    target[2] = (range[2] >>> bits) | ((range[3] << 1) << (31 - bits));
    target[3] = range[3] >>> bits;
  }
}

/** Clips a range to `bounds`, then subtracts the lower bound from both ends. Returns false if nothing is left. */
export function clipAndRebase(range: Range, bounds: Range): boolean {
  const baseLow = bounds[0];
  const baseHigh = bounds[1];
  let loLow = range[0];
  let loHigh = range[1];
  let hiLow = range[2];
  let hiHigh = range[3];
  if (loHigh < baseHigh || (loHigh === baseHigh && loLow < baseLow)) {
    loLow = baseLow;
    loHigh = baseHigh;
  }
  if (hiHigh > bounds[3] || (hiHigh === bounds[3] && hiLow > bounds[2])) {
    hiLow = bounds[2];
    hiHigh = bounds[3];
  }
  if (hiHigh < loHigh || (hiHigh === loHigh && hiLow < loLow)) return false;
  range[0] = loLow - baseLow;
  range[1] = loHigh - baseHigh - +(loLow < baseLow);
  range[2] = hiLow - baseLow;
  range[3] = hiHigh - baseHigh - +(hiLow < baseLow);
  return true;
}
