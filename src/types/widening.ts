/** Finds one type for a column whose type differs from file to file. */
import { type ColumnType, DECIMAL_PRECISION_MAX } from '../../schemas/column-types.js';
import { typeInfo } from './types.js';

/** Whether both types store a value as the same integer, as integers and decimals of one scale do. */
export function haveSameKeys(a: ColumnType, b: ColumnType): boolean {
  const [first, second] = [typeInfo(a), typeInfo(b)];
  return first.family === 'exact' && second.family === 'exact' && first.scale === second.scale;
}

/** The type that holds the values of both, if any does. */
export function commonType(a: ColumnType, b: ColumnType): ColumnType | undefined {
  const [first, second] = [typeInfo(a), typeInfo(b)];
  if (a === b || second.widensTo.includes(a)) return a;
  if (first.widensTo.includes(b)) return b;
  if (first.family !== 'exact' || second.family !== 'exact') return undefined;
  const scale = Math.max(first.scale, second.scale);
  const precision = Math.max(first.precision - first.scale, second.precision - second.scale) + scale;
  return precision <= DECIMAL_PRECISION_MAX ? `decimal(${precision},${scale})` : undefined;
}
