import { type ColumnType, decimalDigits, isDecimal } from '../../schemas/column-types.js';
import { decimalText } from '../integers.js';
import { dateText, timestampText } from '../time/format.js';
import { bytesAt, type Column, floatAt, integerAt, wordsPerValue } from './column.js';

/** A value that is not NULL, as text that the readers in `src/values/` turn back into the same value. */
export function valueText(column: Column, row: number): string {
  const { type } = column;
  if (type === 'float64') return floatText(floatAt(column, row));
  if (wordsPerValue(type) === 0) return bytesAt(column, row).toString(type === 'binary' ? 'base64' : 'utf8');
  return integerText(type, integerAt(column, row));
}

export function floatText(value: number): string {
  return Object.is(value, -0) ? '-0.0' : String(value);
}

/** For the types that are stored as integers: all fixed-width ones but float64. */
export function integerText(type: ColumnType, value: bigint): string {
  if (type === 'timestamp') return timestampText(value);
  if (type === 'date') return dateText(Number(value));
  if (type === 'boolean') return String(value > 0n);
  return decimalText(value, isDecimal(type) ? decimalDigits(type).scale : 0);
}
