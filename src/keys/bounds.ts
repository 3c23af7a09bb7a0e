import { type Column, wordsPerValue } from '../columns/column.js';
import { type Key, keyAt, prefixEnd } from './key.js';
import { firstReaching, type RangeSet, startsBy } from './ranges.js';

/** What one column of one page holds. Every value lies between `min` and `max`, which need not be values. */
export interface Bounds {
  readonly nullCount: number;
  /** Missing if every value is NULL. */
  readonly min: Key | undefined;
  /** Missing also if no short key is large enough. */
  readonly max: Key | undefined;
}

/** Long enough for most URLs to differ, short enough to keep the log small. */
const BOUND_BYTES_MAX = 64;

export function boundsOf(column: Column): Bounds {
  const first = column.valid.indexOf(1);
  let nullCount = 0;
  for (let row = 0; row < column.length; row++) nullCount += 1 - column.valid[row];
  if (first < 0) return { nullCount, min: undefined, max: undefined };
  if (column.type === 'json') return { nullCount, min: '', max: undefined };

  const [min, max] = extremeRows(column, first).map((row) => keyAt(column, row));
  if (typeof min === 'bigint' || typeof max === 'bigint') return { nullCount, min, max };
  return {
    nullCount,
    min: min.slice(0, BOUND_BYTES_MAX),
    max: max.length > BOUND_BYTES_MAX ? prefixEnd(max.slice(0, BOUND_BYTES_MAX)) : max,
  };
}

export function overlaps({ min, max }: Bounds, ranges: RangeSet): boolean {
  if (min === undefined) return false;
  const first = firstReaching(ranges, min);
  return first < ranges.length && startsBy(ranges[first], max);
}

function extremeRows(column: Column, first: number): [least: number, greatest: number] {
  const isLess = comparison(column);
  const { valid, length } = column;
  let least = first;
  let greatest = first;
  for (let row = first + 1; row < length; row++) {
    if (valid[row] === 0) continue;
    if (isLess(row, least)) least = row;
    else if (isLess(greatest, row)) greatest = row;
  }
  return [least, greatest];
}

function comparison({ type, words, bytes, length }: Column): (a: number, b: number) => boolean {
  const width = wordsPerValue(type);
  if (type === 'float64') {
    const floats = new Float64Array(words.buffer, words.byteOffset, length);
    return (a, b) => floats[a] < floats[b] || (Number.isNaN(floats[b]) && !Number.isNaN(floats[a]));
  }
  if (width === 0) {
    return (a, b) => {
      const [lengthA, lengthB] = [words[a + 1] - words[a], words[b + 1] - words[b]];
      for (let at = 0; at < lengthA && at < lengthB; at++) {
        const difference = bytes[words[a] + at] - bytes[words[b] + at];
        if (difference !== 0) return difference < 0;
      }
      return lengthA < lengthB;
    };
  }
  const signed = type !== 'uint64';
  return (a, b) => {
    for (let word = width - 1; word >= 0; word--) {
      const wordA = words[a * width + word];
      const wordB = words[b * width + word];
      if (wordA !== wordB) return signed && word === width - 1 ? (wordA | 0) < (wordB | 0) : wordA < wordB;
    }
    return false;
  };
}
