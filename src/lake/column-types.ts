/** One type for a column that differs from file to file. */
import { type ColumnType, DECIMAL_PRECISION_MAX, decimalDigits, isDecimal } from '../../schemas/column-types.js';

const INTEGER_DIGITS: Partial<Record<ColumnType, number>> = { int32: 10, int64: 19, uint64: 20 };

function digitsOf(type: ColumnType): { whole: number; scale: number } | undefined {
  const { precision, scale } = isDecimal(type) ? decimalDigits(type) : { precision: INTEGER_DIGITS[type], scale: 0 };
  return precision === undefined ? undefined : { whole: precision - scale, scale };
}

/** Whether a value has the same key in both types, as it has in integers and decimals of one scale. */
export function haveSameKeys(a: ColumnType, b: ColumnType): boolean {
  const scale = digitsOf(a)?.scale;
  return scale !== undefined && scale === digitsOf(b)?.scale;
}

/** The type that holds the values of both, if any does. */
export function commonType(a: ColumnType, b: ColumnType): ColumnType | undefined {
  if (a === b) return a;
  const areAmong = (...types: ColumnType[]) => types.includes(a) && types.includes(b);
  if (areAmong('int32', 'int64')) return 'int64';
  // pandas writes whole numbers as floats in just those files where one is missing.
  if (areAmong('int32', 'int64', 'float64')) return 'float64';
  // Older writers do not mark their strings as text.
  if (areAmong('binary', 'string')) return 'string';
  const [first, second] = [digitsOf(a), digitsOf(b)];
  if (!first || !second) return undefined;
  const scale = Math.max(first.scale, second.scale);
  const precision = Math.max(first.whole, second.whole) + scale;
  return precision <= DECIMAL_PRECISION_MAX ? `decimal(${precision},${scale})` : undefined;
}
