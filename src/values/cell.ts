import type { ColumnBuilder } from '../columns/column-builder.js';

/** What the input said about a value, besides its text. */
export const enum Cell {
  /** A JSON string, its escapes undone. */
  Text = 0,
  Number = 1,
  Boolean = 2,
  /** A JSON object or array. */
  Nested = 3,
  /** A CSV field, or a value of another type written as text. */
  Untyped = 4,
  /** The same, from a column whose numbers are known to have a decimal point, or a decimal comma. */
  UntypedWithPoint = 5,
  UntypedWithComma = 6,
  /** From a column that does not show its mark, beside one with a decimal comma. Its 1.234 could be either. */
  UntypedBesideComma = 7,
}

/**
 * Sets the builder's current row from a cell's UTF-8 text, or returns why the value doesn't fit, in words that
 * follow the value in a sentence. A reader never rounds an exact type and never puts NULL for a bad value.
 */
export type ValueReader = (
  kind: Cell,
  bytes: Buffer,
  start: number,
  end: number,
  target: ColumnBuilder,
) => string | undefined;

/** The compiler writes these into the loops that use them; V8 would load an imported constant for every byte. */
export const enum Byte {
  Tab = 0x09,
  Newline = 0x0a,
  Return = 0x0d,
  Space = 0x20,
  Quote = 0x22,
  Plus = 0x2b,
  Comma = 0x2c,
  Minus = 0x2d,
  Dot = 0x2e,
  Zero = 0x30,
  Nine = 0x39,
  Colon = 0x3a,
  OpenBracket = 0x5b,
  Backslash = 0x5c,
  CloseBracket = 0x5d,
  OpenBrace = 0x7b,
  CloseBrace = 0x7d,
}

export function isDigit(byte: number): boolean {
  return byte >= Byte.Zero && byte <= Byte.Nine;
}

export function isSpace(byte: number): boolean {
  return byte === Byte.Space || byte === Byte.Newline || byte === Byte.Return || byte === Byte.Tab;
}

/** The first place from `at` that is not white space, or `end`. */
export function skipSpace(bytes: Buffer, at: number, end: number): number {
  let next = at;
  while (next < end && bytes[next] <= Byte.Space && isSpace(bytes[next])) next++;
  return next;
}

export function trimmedText(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('utf8', start, end).trim();
}

/** A value for a message: cut short, and quoted if the input's was text. */
export function quoteCell(kind: Cell, bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, Math.min(end, start + 80)) + (end - start > 80 ? '…' : '');
  return kind === Cell.Text || kind >= Cell.Untyped ? JSON.stringify(text) : text.replaceAll(/\s+/g, ' ');
}
