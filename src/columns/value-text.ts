import { typeInfo } from '../types/types.js';
import { bytesAt, type Column, floatAt, integerAt } from './column.js';

/** A value that is not NULL, as text that the readers in `src/values/` turn back into the same value. */
export function valueText(column: Column, row: number): string {
  const { representation, isText, print } = typeInfo(column.type);
  if (representation === 'float') return floatText(floatAt(column, row));
  if (representation === 'bytes') return bytesAt(column, row).toString(isText ? 'utf8' : 'base64');
  return print(integerAt(column, row));
}

export function floatText(value: number): string {
  return Object.is(value, -0) ? '-0.0' : String(value);
}
