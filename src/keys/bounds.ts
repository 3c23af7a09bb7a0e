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
const SIGN = 1 << 31;

export function boundsOf(column: Column): Bounds {
  const first = column.valid.indexOf(1);
  let nullCount = 0;
  for (let row = column.valid.indexOf(0); row >= 0 && row < column.length; row++) nullCount += 1 - column.valid[row];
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

type Extremes = [least: number, greatest: number];

/** The rows of the least and the greatest value. One loop for each layout, as a shared one could inline none of them. */
function extremeRows(column: Column, first: number): Extremes {
  if (column.type === 'float64') return extremeFloats(column, first);
  return wordsPerValue(column.type) === 0 ? extremeTexts(column, first) : extremeIntegers(column, first);
}

function extremeFloats({ valid, words, length }: Column, first: number): Extremes {
  const floats = new Float64Array(words.buffer, words.byteOffset, length);
  let least = first;
  let greatest = first;
  for (let row = first + 1; row < length; row++) {
    if (valid[row] === 0) continue;
    if (floats[row] < floats[least] || Number.isNaN(floats[least])) least = row;
    if (floats[row] > floats[greatest] || Number.isNaN(floats[row])) greatest = row;
  }
  return [least, greatest];
}

function extremeTexts({ valid, words, bytes, length }: Column, first: number): Extremes {
  let least = first;
  let greatest = first;
  for (let row = first + 1; row < length; row++) {
    if (valid[row] === 0) continue;
    if (isTextLess(words, bytes, row, least)) least = row;
    else if (isTextLess(words, bytes, greatest, row)) greatest = row;
  }
  return [least, greatest];
}

function isTextLess(offsets: Uint32Array, bytes: Buffer, a: number, b: number): boolean {
  const endA = offsets[a + 1];
  const endB = offsets[b + 1];
  let atB = offsets[b];
  for (let atA = offsets[a]; atA < endA && atB < endB; atA++, atB++) {
    if (bytes[atA] !== bytes[atB]) return bytes[atA] < bytes[atB];
  }
  return atB < endB;
}

function extremeIntegers({ type, valid, words, length }: Column, first: number): Extremes {
  const signed = new Int32Array(words.buffer, words.byteOffset, words.length);
  const width = wordsPerValue(type);
  const topFlip = type === 'uint64' ? SIGN : 0;
  let least = first;
  let greatest = first;
  for (let row = first + 1; row < length; row++) {
    if (valid[row] === 0) continue;
    if (isIntegerLess(signed, width, topFlip, row, least)) least = row;
    else if (isIntegerLess(signed, width, topFlip, greatest, row)) greatest = row;
  }
  return [least, greatest];
}

/** Flipping a word's top bit makes a signed comparison order it as unsigned. */
function isIntegerLess(words: Int32Array, width: number, topFlip: number, a: number, b: number): boolean {
  for (let word = width - 1, flip = topFlip; word >= 0; word--, flip = SIGN) {
    const wordA = words[a * width + word] ^ flip;
    const wordB = words[b * width + word] ^ flip;
    if (wordA !== wordB) return wordA < wordB;
  }
  return false;
}
