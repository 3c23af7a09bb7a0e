import { type ColumnType, decimalDigits, isDecimal } from '../../schemas/column-types.js';
import type { ColumnBuilder } from '../columns/column-builder.js';
import { domainOf } from '../keys/key.js';
import { Byte, isDigit } from './cell.js';

/** So many digits always fit a double, and the first `SMALL_DIGITS` of them a 32-bit integer, which is faster. */
const DIGITS_MAX = 15;
const SMALL_DIGITS = 9;
const POWERS = Float64Array.from({ length: DIGITS_MAX + 1 }, (_, exponent) => Number(`1e${exponent}`));

/** Checks a JSON number and stores it in an integer or decimal column, in one pass over its digits instead of two. */
export class JsonNumberReader {
  private readonly target: ColumnBuilder;
  private readonly scale: number;
  private readonly least: number;
  private readonly most: number;

  private constructor(target: ColumnBuilder) {
    const { type } = target;
    this.target = target;
    this.scale = isDecimal(type) ? decimalDigits(type).scale : 0;
    [this.least, this.most] = domainOf(type).map(Number);
  }

  static into(target: ColumnBuilder): JsonNumberReader | undefined {
    return isExact(target.type) ? new JsonNumberReader(target) : undefined;
  }

  /** Returns where the number ends. Anything long, unusual or wrong gives -1, and is left to the column's reader. */
  read(bytes: Buffer, start: number, end: number): number {
    const first = bytes[start] === Byte.Minus ? start + 1 : start;
    let at = first;
    let small = 0;
    for (const smallEnd = Math.min(end, first + SMALL_DIGITS); at < smallEnd && isDigit(bytes[at]); at++)
      small = (Math.imul(small, 10) + bytes[at] - Byte.Zero) | 0;
    let size = small;
    for (; at < end && isDigit(bytes[at]); at++) size = size * 10 + (bytes[at] - Byte.Zero);
    const wholeDigits = at - first;
    if (wholeDigits === 0 || wholeDigits + this.scale > DIGITS_MAX) return -1;
    if (wholeDigits > 1 && bytes[first] === Byte.Zero) return -1;

    let padding = this.scale;
    if (at < end && bytes[at] === Byte.Dot) {
      for (at++; at < end && isDigit(bytes[at]); at++, padding--) size = size * 10 + (bytes[at] - Byte.Zero);
      if (padding < 0 || padding === this.scale) return -1;
    }
    const value = (first > start ? -size : size) * POWERS[padding];
    const hasExponent = at < end && (bytes[at] | 0x20) === 0x65;
    if (hasExponent || value < this.least || value > this.most || this.target.isSet) return -1;
    this.target.setInteger(value, value | 0);
    return at;
  }
}

function isExact(type: ColumnType): boolean {
  return type === 'int32' || type === 'int64' || type === 'uint64' || isDecimal(type);
}
