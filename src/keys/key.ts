import type { ColumnType } from '../../schemas/column-types.js';
import { bytesAt, type Column, floatAt, integerAt, wordsPerValue } from '../columns/column.js';
import { floatText } from '../columns/value-text.js';
import { INFINITY_RANK, typeInfo } from '../types/types.js';

/**
 * A value in a form that JavaScript's `<` orders as DuckDB does. Fixed-width types are bigints: the stored integer, or
 * a float's `floatRank`. Strings and binary are strings with one character for each byte, since JavaScript orders text
 * by UTF-16 units and DuckDB by UTF-8 bytes. A column's keys are all bigints or all strings.
 */
export type Key = bigint | string;

const bits = new DataView(new ArrayBuffer(8));
const NAN_RANK = INFINITY_RANK + 1n;

/** A float's position in sorted order, as an integer. Both zeros are 0, and every NaN comes just after infinity. */
export function floatRank(value: number): bigint {
  if (Number.isNaN(value)) return NAN_RANK;
  bits.setFloat64(0, Math.abs(value));
  return value < 0 ? -bits.getBigInt64(0) : bits.getBigInt64(0);
}

export function floatOfRank(rank: bigint): number {
  bits.setBigInt64(0, rank < 0n ? -rank : rank);
  return rank < 0n ? -bits.getFloat64(0) : bits.getFloat64(0);
}

export function bytesKey(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
}

export function keyBytes(key: string): Buffer {
  return Buffer.from(key, 'latin1');
}

export function keyAt(column: Column, row: number): Key {
  const { representation } = typeInfo(column.type);
  if (representation === 'float') return floatRank(floatAt(column, row));
  return representation === 'bytes' ? bytesKey(bytesAt(column, row)) : integerAt(column, row);
}

/** The least key that is greater than `key`. */
export function successor(key: Key): Key {
  return typeof key === 'string' ? `${key}\0` : key + 1n;
}

/** The least key that is greater than all that start with `prefix`, if there is one. */
export function prefixEnd(prefix: string): string | undefined {
  let length = prefix.length;
  while (length > 0 && prefix.charCodeAt(length - 1) === 0xff) length--;
  if (length === 0) return undefined;
  return prefix.slice(0, length - 1) + String.fromCharCode(prefix.charCodeAt(length - 1) + 1);
}

/** A key as a person would write its value. */
export function keyText(type: ColumnType, key: Key): string {
  const { representation, isText, print } = typeInfo(type);
  if (typeof key === 'bigint') return representation === 'float' ? floatText(floatOfRank(key)) : print(key);
  return isText ? JSON.stringify(keyBytes(key).toString()) : `0x${keyBytes(key).toString('hex')}`;
}

/** Reads a key that was stored as a JSON string. The column's type says whether it is a bigint or a string. */
export function parseKey(type: ColumnType, stored: string): Key {
  return wordsPerValue(type) === 0 ? stored : BigInt(stored);
}
