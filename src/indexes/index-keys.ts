/**
 * Encodes keys for the two kinds of filter: as unsigned 64-bit numbers, or as tuples of byte strings. Signed values are
 * shifted up by half their range, which keeps their order. A *word* is 32 bits.
 */

import type { ColumnType } from '../../schemas/column-types.js';
import { type Column, wordsPerValue } from '../columns/column.js';
import { pick, validRows } from '../columns/gather.js';
import type { ByteColumn } from '../filter/tuple/index.js';
import { clamp } from '../integers.js';
import { type Key, keyBytes } from '../keys/key.js';
import { typeInfo } from '../types/types.js';
import { sortWords } from './sort-words.js';

const SIGN = 0x8000_0000;
const INFINITY_HIGH_WORD = 0x7ff0_0000;

function keyBits(type: ColumnType): bigint {
  return wordsPerValue(type) === 4 ? 128n : 64n;
}

function shiftOf(type: ColumnType): bigint {
  return typeInfo(type).representation === 'unsigned' ? 0n : 1n << (keyBits(type) - 1n);
}

/** A key of a fixed-width type as an unsigned number. One outside the type's range becomes the nearest inside. */
export function unsignedKey(type: ColumnType, key: bigint): bigint {
  return clamp(key + shiftOf(type), 0n, (1n << keyBits(type)) - 1n);
}

export function isPastLastKey(type: ColumnType, key: bigint): boolean {
  return key + shiftOf(type) >= 1n << keyBits(type);
}

/** A key as one part of a tuple: a string's bytes, or a number's in big-endian order. */
export function tuplePart(type: ColumnType, key: Key): Uint8Array {
  if (typeof key === 'string') return keyBytes(key);
  const unsigned = unsignedKey(type, key);
  const part = Buffer.allocUnsafe(Number(keyBits(type)) / 8);
  if (part.length > 8) part.writeBigUInt64BE(unsigned >> 64n);
  part.writeBigUInt64BE(BigInt.asUintN(64, unsigned), part.length - 8);
  return part;
}

/** A column's words and what they hold, so that a loop over the rows need not look up the type. */
function valuesOf({ type, words }: Column) {
  return { words, width: typeInfo(type).width, representation: typeInfo(type).representation };
}

/** Writes `unsignedKey` of a value of up to 64 bits as two words, the low one first. */
function writeWordKey(values: ReturnType<typeof valuesOf>, row: number, target: Uint32Array, at: number): void {
  const { words, width, representation } = values;
  let low = words[row * width];
  let high = width === 1 ? low >> 31 : words[row * width + 1];
  if (representation === 'float') {
    const size = high & ~SIGN;
    if (size > INFINITY_HIGH_WORD || (size === INFINITY_HIGH_WORD && low !== 0)) {
      high = INFINITY_HIGH_WORD;
      low = 1;
    } else if (size !== high) {
      high = low === 0 ? -size : ~size;
      low = -low;
    }
  }
  target[at] = low;
  target[at + 1] = representation === 'unsigned' ? high : high ^ SIGN;
}

/** The keys of the values that are not NULL, sorted. */
export function wordKeys(column: Column): BigUint64Array {
  const words = new Uint32Array(2 * column.length);
  const values = valuesOf(column);
  let count = 0;
  for (let row = 0; row < column.length; row++) {
    if (column.valid[row] === 1) writeWordKey(values, row, words, 2 * count++);
  }
  return sortWords(words.subarray(0, 2 * count));
}

/**
 * Makes a tuple of each row whose first value is not NULL. A row with a later NULL must still be found by its leading
 * values, so it is kept, with an arbitrary value for the NULL. That can only add a false positive.
 */
export function tupleKeys(columns: readonly Column[]): ByteColumn[] {
  const { valid } = columns[0];
  return columns.map((column) => {
    if (wordsPerValue(column.type) > 0) return numberParts(column, valid);
    const { bytes, words } = valid.includes(0) ? pick(column, validRows(valid)) : column;
    return { bytes, offsets: words };
  });
}

function numberParts(column: Column, isWanted: Uint8Array): ByteColumn {
  const { valid, words, length } = column;
  const values = valuesOf(column);
  const partWords = Math.max(2, values.width);
  const standIn = Math.max(0, valid.indexOf(1));
  const view = new DataView(new ArrayBuffer(4 * partWords * length));
  const offsets = new Uint32Array(length + 1);
  const key = new Uint32Array(partWords);
  let count = 0;
  for (let row = 0, at = 0; row < length; row++) {
    if (isWanted[row] === 0) continue;
    const source = valid[row] === 1 ? row : standIn;
    if (values.width < 4) writeWordKey(values, source, key, 0);
    else for (let word = 0; word < 4; word++) key[word] = words[4 * source + word] ^ (word === 3 ? SIGN : 0);
    for (let word = partWords - 1; word >= 0; word--, at += 4) view.setUint32(at, key[word]);
    offsets[++count] = at;
  }
  return { bytes: new Uint8Array(view.buffer), offsets: offsets.subarray(0, count + 1) };
}
