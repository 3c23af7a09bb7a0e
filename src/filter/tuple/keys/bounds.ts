import { invalidInput } from '../../errors.js';
import type { TupleRange } from '../types.js';
import { hashOf } from './hash.js';

const NO_BYTES = new Uint8Array(0);

/**
 * A range of byte strings for one part of the key, from `lo` to `hi`, both included. If `isOpen`, the range also
 * includes everything that starts with `hi`. That expresses "less than ac", which has no greatest string, as "ab" open.
 */
export class Bounds {
  readonly lo: Uint8Array;
  readonly hi: Uint8Array;
  readonly isOpen: boolean;
  readonly isEmpty: boolean;
  readonly isPoint: boolean;
  /** Whether the range is exactly the values that start with `lo`. */
  readonly isPrefix: boolean;
  /** The number of leading bits that all values in the range share, once padded with zeros. Infinity for a point. */
  readonly commonBits: number;
  private cachedHash: Int32Array | undefined;
  private cachedWidth = 0;
  private cachedAtWidth: Bounds = this;

  constructor(lo: Uint8Array, hi: Uint8Array, isOpen: boolean) {
    this.lo = lo;
    this.hi = hi;
    this.isOpen = isOpen;
    const order = compare(lo, 0, lo.length, hi, isOpen);
    this.isEmpty = order > 0;
    this.isPoint = order === 0;
    this.isPrefix = isOpen && lo.length === hi.length && compare(lo, 0, lo.length, hi, false) === 0;
    this.commonBits = this.isPoint ? Infinity : commonBits(lo, 0, lo.length, hi, isOpen);
  }

  static point(value: Uint8Array): Bounds {
    return new Bounds(value, value, false);
  }

  static prefix(prefix: Uint8Array): Bounds {
    return new Bounds(prefix, prefix, true);
  }

  /** The range from `lo` up to but not including `end`. Without `end`, it has no upper limit. */
  static before(lo: Uint8Array, end: Uint8Array | undefined): Bounds {
    if (end === undefined) return new Bounds(lo, NO_BYTES, true);
    if (end.length === 0) return NOTHING;
    if (end[end.length - 1] === 0) return new Bounds(lo, end.slice(0, -1), false);
    const hi = new Uint8Array(end);
    hi[hi.length - 1]--;
    return new Bounds(lo, hi, true);
  }

  /** The hash of `lo`. */
  get hash(): Int32Array {
    this.cachedHash ??= hashOf(this.lo);
    return this.cachedHash;
  }

  /**
   * Narrows the range to the values of exactly `width` bytes, so that both ends have that width. A width of 0 changes
   * nothing. For numbers, this turns the range n ≤ v < n + 1 into the point n.
   */
  atWidth(width: number): Bounds {
    if (width === 0 || this.isEmpty) return this;
    if (this.cachedWidth !== width) {
      const lo = resize(this.lo, width, 0);
      const hi = resize(this.hi, width, this.isOpen ? 0xff : 0);
      const hasLo = this.lo.length <= width || step(lo, 1);
      const hasHi = this.isOpen || this.hi.length >= width || step(hi, -1);
      this.cachedWidth = width;
      this.cachedAtWidth = hasLo && hasHi ? new Bounds(lo, hi, false) : NOTHING;
    }
    return this.cachedAtWidth;
  }
}

const NOTHING = new Bounds(Uint8Array.of(0), NO_BYTES, false);

/** Bounds for the leading parts of a key. All but the last are points, and later parts may have any value. */
export type Query = readonly Bounds[];

const queries = new WeakMap<TupleRange, Query>();

/** Converts a range to a query. The result is cached, because one range probes the filters of thousands of pages. */
export function queryOf(range: TupleRange): Query {
  let query = queries.get(range);
  if (query === undefined) {
    query = [...range.equal.map(Bounds.point), Bounds.before(range.lo, range.end)];
    queries.set(range, query);
  }
  return query;
}

/** Applies `atWidth` to each part, as a filter must before it probes. Returns undefined if nothing can match. */
export function fitQuery(query: Query, widths: Uint8Array): Query | undefined {
  if (query.length > widths.length) {
    throw invalidInput(`The range has ${query.length} parts, but the keys have only ${widths.length}.`);
  }
  let fitted: Bounds[] | undefined;
  for (let part = 0; part < query.length; part++) {
    const bounds = query[part].atWidth(widths[part]);
    if (bounds.isEmpty) return undefined;
    if (bounds === query[part]) continue;
    fitted ??= query.slice();
    fitted[part] = bounds;
  }
  return fitted ?? query;
}

/** Negative, zero or positive as bytes[start..end) lies before, at or after `bound`. */
export function compare(bytes: Uint8Array, start: number, end: number, bound: Uint8Array, isOpen: boolean): number {
  const length = Math.min(end - start, bound.length);
  for (let at = 0; at < length; at++) {
    const difference = bytes[start + at] - bound[at];
    if (difference !== 0) return difference;
  }
  return isOpen ? -1 : end - start - bound.length;
}

/** The number of leading bits that bytes[start..end) shares with `bound`, padded with zeros, or ones if it is open. */
export function commonBits(bytes: Uint8Array, start: number, end: number, bound: Uint8Array, isOpen: boolean): number {
  const length = Math.max(end - start, bound.length) + 1;
  const padding = isOpen ? 0xff : 0;
  for (let at = 0; at < length; at++) {
    const difference = (start + at < end ? bytes[start + at] : 0) ^ (at < bound.length ? bound[at] : padding);
    if (difference !== 0) return 8 * at + Math.clz32(difference) - 24;
  }
  return Infinity;
}

/** The four bytes from `at` as a big-endian number, with `padding` for those at or past `end`. */
export function wordAt(bytes: Uint8Array, at: number, end: number, padding: number): number {
  let word = 0;
  for (let index = at; index < at + 4; index++) word = (word << 8) | (index < end ? bytes[index] : padding);
  return word >>> 0;
}

function resize(value: Uint8Array, width: number, padding: number): Uint8Array {
  const resized = new Uint8Array(width).fill(padding);
  for (let at = 0; at < Math.min(width, value.length); at++) resized[at] = value[at];
  return resized;
}

/** Adds 1 or -1 to a big-endian number in place. Returns false if it wrapped around. */
function step(value: Uint8Array, by: 1 | -1): boolean {
  for (let at = value.length - 1; at >= 0; at--) {
    const sum = value[at] + by;
    value[at] = sum;
    if (value[at] === sum) return true;
  }
  return false;
}
