/**
 * An approximate key is a key rounded to a double, which compares many times faster. Rounding never reverses the order.
 * So if two approximate keys differ, the keys differ in the same way, and if they tie, nothing is known.
 */
import { type Column, TWO_TO_32 } from '../columns/column.js';
import { typeInfo } from '../types/types.js';
import type { Key } from './key.js';
import type { RangeSet } from './ranges.js';

const TEXT_BYTES = 6;
const SIGN = 2 ** 31;
/** The approximate key of NaN. NaN's exact key is that of infinity plus 1, and both round to this double. */
const APPROXIMATE_NAN = 0x7ff0_0000 * TWO_TO_32;

let scratch = new Float64Array(0);

export function approximateKey(key: Key): number {
  if (typeof key === 'bigint') return Number(key);
  let approximate = 0;
  for (let at = 0; at < TEXT_BYTES; at++) approximate = 256 * approximate + (key.charCodeAt(at) || 0);
  return approximate;
}

/** The approximate keys of a 32- or 64-bit column. The array may have extra items, and the next call reuses it. */
export function approximateKeysOf({ type, words, length }: Column): Float64Array {
  if (scratch.length < length) scratch = new Float64Array(length);
  const keys = scratch;
  const { width, representation } = typeInfo(type);
  if (width === 1) for (let row = 0; row < length; row++) keys[row] = words[row] | 0;
  else if (representation === 'unsigned')
    for (let row = 0; row < length; row++) keys[row] = words[2 * row + 1] * TWO_TO_32 + words[2 * row];
  else if (representation === 'float')
    for (let row = 0; row < length; row++) keys[row] = approximateRank(words[2 * row + 1], words[2 * row]);
  else for (let row = 0; row < length; row++) keys[row] = (words[2 * row + 1] | 0) * TWO_TO_32 + words[2 * row];
  return keys;
}

function approximateRank(high: number, low: number): number {
  const top = high & ~SIGN;
  if (top > 0x7ff0_0000 || (top === 0x7ff0_0000 && low > 0)) return APPROXIMATE_NAN;
  return (high >= SIGN ? -1 : 1) * (top * TWO_TO_32 + low);
}

/** A set of ranges, each widened to the approximate keys of its first and its last key. */
export class ApproximateRanges {
  readonly firsts: Float64Array;
  readonly lasts: Float64Array;

  constructor(ranges: RangeSet) {
    this.firsts = new Float64Array(ranges.length);
    this.lasts = new Float64Array(ranges.length);
    for (const [at, { lo, end }] of ranges.entries()) {
      this.firsts[at] = lo === undefined ? Number.NEGATIVE_INFINITY : approximateKey(lo);
      this.lasts[at] =
        end === undefined ? Number.POSITIVE_INFINITY : approximateKey(typeof end === 'bigint' ? end - 1n : end);
    }
  }

  /** The index of the first range that does not end before this key, or the number of ranges if all do. */
  firstReaching(approximate: number): number {
    const { lasts } = this;
    let left = 0;
    for (let right = lasts.length; left < right; ) {
      const middle = (left + right) >>> 1;
      if (lasts[middle] < approximate) left = middle + 1;
      else right = middle;
    }
    return left;
  }

  /** The indexes of the values that may lie in a range. The values must be 32 or 64 bits wide, and not NULL. */
  indexesIn(values: Column): number[] {
    const [keys, { firsts, lasts }] = [approximateKeysOf(values), this];
    const least = firsts[0];
    const greatest = lasts[lasts.length - 1];
    const indexes: number[] = [];
    for (let index = 0, { length } = values; index < length; index++) {
      const key = keys[index];
      // Both ends are tested in one branch, because the processor cannot predict on which side a key falls.
      if ((+(key >= least) & +(key <= greatest)) === 1 && firsts[this.firstReaching(key)] <= key) indexes.push(index);
    }
    return indexes;
  }
}
