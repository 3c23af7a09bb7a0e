import { bytesAt, type Column, floatAt, integerAt, wordsPerValue } from '../columns/column.js';
import { bytesKey, floatRank, type Key } from './key.js';

/** One value by itself: a float, the stored integer of any other fixed-width type, or the bytes of the rest. */
export type Scalar = null | number | bigint | Buffer;

/** For a row that is not NULL. */
export function scalarAt(column: Column, row: number): Scalar {
  if (column.type === 'float64') return floatAt(column, row);
  return wordsPerValue(column.type) === 0 ? Buffer.from(bytesAt(column, row)) : integerAt(column, row);
}

export function keyOfScalar(value: Scalar): Key | undefined {
  if (value === null || typeof value === 'bigint') return value ?? undefined;
  return typeof value === 'number' ? floatRank(value) : bytesKey(value);
}
