import type { ColumnType } from '../../schemas/column-types.js';
import type { Column } from '../columns/column.js';
import { typeInfo } from '../types/types.js';
import { haveSameKeys } from '../types/widening.js';
import { extremesOf } from './extremes.js';
import { type Key, keyAt, prefixEnd } from './key.js';
import { firstReaching, type RangeSet, startsBy } from './ranges.js';

/** The range of one column in one page. Every value lies between `min` and `max`, which need not occur in it. */
export interface Bounds {
  readonly nullCount: number;
  /** Undefined if every value is NULL. */
  readonly min: Key | undefined;
  /** Undefined if every value is NULL. Also for JSON, or a long value of 0xff bytes, where it means no upper limit. */
  readonly max: Key | undefined;
}

/** Bounds of text are cut to this length, which tells most URLs apart and keeps the log small. */
const BOUND_BYTES_MAX = 64;

export function boundsOf(column: Column): Bounds {
  let nullCount = 0;
  for (let row = column.valid.indexOf(0); row >= 0 && row < column.length; row++) nullCount += 1 - column.valid[row];
  if (nullCount === column.length) return { nullCount, min: undefined, max: undefined };
  if (!typeInfo(column.type).isOrdered) return { nullCount, min: '', max: undefined };

  const extremes = extremesOf(column);
  const [min, max] = [keyAt(extremes, 0), keyAt(extremes, 1)];
  if (typeof min === 'bigint' || typeof max === 'bigint') return { nullCount, min, max };
  return {
    nullCount,
    min: min.slice(0, BOUND_BYTES_MAX),
    max: max.length > BOUND_BYTES_MAX ? prefixEnd(max.slice(0, BOUND_BYTES_MAX)) : max,
  };
}

/** Returns the bounds if they still hold after the column's type changes, as from int32 to int64. Else undefined. */
export function convertBounds(bounds: Bounds, from: ColumnType, to: ColumnType): Bounds | undefined {
  return from === to || bounds.min === undefined || haveSameKeys(from, to) ? bounds : undefined;
}

export function overlaps({ min, max }: Bounds, ranges: RangeSet): boolean {
  if (min === undefined) return false;
  const first = firstReaching(ranges, min);
  return first < ranges.length && startsBy(ranges[first], max);
}
