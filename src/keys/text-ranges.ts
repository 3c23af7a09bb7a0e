import type { Wanted } from '../columns/block.js';
import type { Column } from '../columns/column.js';
import { keyBytes } from './key.js';
import type { RangeSet } from './ranges.js';

/** One or more ranges of text or bytes. A column's values are tested against them in place, without copying. */
export class TextRanges {
  private readonly los: readonly Buffer[];
  private readonly ends: readonly (Buffer | undefined)[];
  /** The prefix that all keys in the ranges share. */
  private readonly prefix: Buffer;
  /** The prefix's last four bytes and their offset, for a quick test. Earlier bytes are often alike in all values. */
  readonly mark: Wanted['mark'];

  constructor(ranges: RangeSet) {
    this.los = ranges.map(({ lo }) => keyBytes(String(lo ?? '')));
    this.ends = ranges.map(({ end }) => (end === undefined ? undefined : keyBytes(String(end))));
    const [first, end] = [this.los[0], this.ends.at(-1)];
    let length = 0;
    while (length < first.length && first[length] === end?.[length]) length++;
    this.prefix = first.subarray(0, length);
    this.mark = length >= 4 ? { word: first.readInt32LE(length - 4), offset: length - 4 } : undefined;
  }

  /** The indexes of the values that lie in a range. No value may be NULL. */
  indexesIn({ words, bytes, length }: Column): number[] {
    const { prefix } = this;
    const indexes: number[] = [];
    for (let index = 0; index < length; index++) {
      const start = words[index];
      const end = words[index + 1];
      if (end - start < prefix.length) continue;
      // The prefix is compared from its end, since a column's values tend to start alike.
      let left = prefix.length;
      while (left > 0 && bytes[start + left - 1] === prefix[left - 1]) left--;
      if (left === 0 && this.holds(bytes, start, end)) indexes.push(index);
    }
    return indexes;
  }

  private holds(bytes: Buffer, start: number, end: number): boolean {
    const { los, ends } = this;
    let left = 0;
    for (let right = ends.length; left < right; ) {
      const middle = (left + right) >>> 1;
      const limit = ends[middle];
      if (limit && !isBefore(bytes, start, end, limit)) left = middle + 1;
      else right = middle;
    }
    return left < los.length && !isBefore(bytes, start, end, los[left]);
  }
}

function isBefore(bytes: Buffer, start: number, end: number, key: Buffer): boolean {
  const shorter = Math.min(end - start, key.length);
  for (let at = 0; at < shorter; at++) if (bytes[start + at] !== key[at]) return bytes[start + at] < key[at];
  return end - start < key.length;
}
