import { keepShape } from '../keep-shape.js';
import { countBelow, toNumber } from './uint64.js';

/** Speeds up searches of sorted 64-bit values: it cuts their span into equal slices, and searches only one slice. */
export class Directory {
  private readonly values: Uint32Array;
  private readonly lastSlice: number;
  private readonly slicesPerUnit: number;
  /** For each slice, the number of values before it. The last entry is the total. */
  private readonly counts: Int32Array;

  /** There must be at least one value. */
  constructor(values: Uint32Array) {
    keepShape(this);
    this.values = values;
    this.lastSlice = values.length >>> 1;
    this.slicesPerUnit = this.lastSlice / (toNumber(values, values.length - 2) + 1);
    this.counts = new Int32Array(this.lastSlice + 2);
    for (let at = 0; at < values.length; at += 2) this.counts[this.sliceOf(values, at) + 1]++;
    for (let slice = 1; slice < this.counts.length; slice++) this.counts[slice] += this.counts[slice - 1];
  }

  /** Counts the values that are less than the one at `words[at]`. */
  countBelow(words: Uint32Array, at: number): number {
    const slice = this.sliceOf(words, at);
    return countBelow(this.values, words, at, this.counts[slice], this.counts[slice + 1]);
  }

  private sliceOf(words: Uint32Array, at: number): number {
    // Rounding may move a value into the next slice, but never out of order.
    const slice = (words[at + 1] * 2 ** 32 + words[at]) * this.slicesPerUnit;
    return slice < this.lastSlice ? slice | 0 : this.lastSlice;
  }
}
