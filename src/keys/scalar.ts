import { bytesAt, type Column, floatAt, integerAt } from '../columns/column.js';
import { typeInfo } from '../types/types.js';
import { bytesKey, floatRank, type Key } from './key.js';

/** A single value: a float, the stored integer of any other fixed-width type, or the bytes of the other types. */
export type Scalar = null | number | bigint | Buffer;

/** The value in a row, which must not be NULL. */
export function scalarAt(column: Column, row: number): Scalar {
  const { representation } = typeInfo(column.type);
  if (representation === 'float') return floatAt(column, row);
  return representation === 'bytes' ? Buffer.from(bytesAt(column, row)) : integerAt(column, row);
}

export function keyOfScalar(value: Scalar): Key | undefined {
  if (value === null || typeof value === 'bigint') return value ?? undefined;
  return typeof value === 'number' ? floatRank(value) : bytesKey(value);
}
