import type { Column } from '../columns/column.js';
import { pick } from '../columns/gather.js';
import { typeInfo } from '../types/types.js';

const SIGN = 1 << 31;

type Extremes = [least: number, greatest: number];

/** A column of two rows, the least and the greatest value. It has no rows if every value is NULL. */
export function extremesOf(column: Column): Column {
  const first = column.valid.indexOf(1);
  return pick(column, first < 0 ? [] : extremeRows(column, first));
}

/** Each representation has its own loop, because V8 could not inline the comparisons into a shared one. */
function extremeRows(column: Column, first: number): Extremes {
  const { representation } = typeInfo(column.type);
  if (representation === 'float') return extremeFloats(column, first);
  return representation === 'bytes' ? extremeTexts(column, first) : extremeIntegers(column, first);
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
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let least = first;
  let greatest = first;
  for (let row = first + 1; row < length; row++) {
    if (valid[row] === 0) continue;
    if (isTextLess(words, view, row, least)) least = row;
    else if (isTextLess(words, view, greatest, row)) greatest = row;
  }
  return [least, greatest];
}

function isTextLess(offsets: Uint32Array, view: DataView, a: number, b: number): boolean {
  const startA = offsets[a] | 0;
  const startB = offsets[b] | 0;
  const lengthA = (offsets[a + 1] - startA) | 0;
  const lengthB = (offsets[b + 1] - startB) | 0;
  const shorter = Math.min(lengthA, lengthB);
  let at = 0;
  for (; at + 4 <= shorter; at += 4) {
    const wordA = view.getInt32(startA + at);
    const wordB = view.getInt32(startB + at);
    if (wordA !== wordB) return (wordA ^ SIGN) < (wordB ^ SIGN);
  }
  for (; at < shorter; at++) {
    const difference = view.getUint8(startA + at) - view.getUint8(startB + at);
    if (difference !== 0) return difference < 0;
  }
  return lengthA < lengthB;
}

/** Compares values as doubles first, which rules out most of them. Only the rest are compared word by word. */
function extremeIntegers({ type, valid, words, length }: Column, first: number): Extremes {
  const signed = new Int32Array(words.buffer, words.byteOffset, words.length);
  const { width, representation } = typeInfo(type);
  const topFlip = representation === 'unsigned' ? SIGN : 0;
  let least = first;
  let greatest = first;
  let approximateLeast = approximateTop(signed, width, topFlip, first);
  let approximateGreatest = approximateLeast;
  for (let row = first + 1; row < length; row++) {
    const approximate = approximateTop(signed, width, topFlip, row);
    if ((approximate > approximateLeast && approximate < approximateGreatest) || valid[row] === 0) continue;
    if (approximate > approximateGreatest || isIntegerLess(signed, width, topFlip, greatest, row)) {
      greatest = row;
      approximateGreatest = approximate;
    } else if (isIntegerLess(signed, width, topFlip, row, least)) {
      least = row;
      approximateLeast = approximate;
    }
  }
  return [least, greatest];
}

/** A value's top two words as a double. Rounding can make two values tie, but never reverses their order. */
function approximateTop(words: Int32Array, width: number, topFlip: number, row: number): number {
  const top = (row + 1) * width - 1;
  return width === 1 ? words[top] : (words[top] ^ topFlip) * 2 ** 32 + (words[top - 1] >>> 0);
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
