/**
 * Reads the usual spellings of JSON values straight into a column, in one pass and four bytes at a time. It only saves
 * time. A value that it declines is left untouched for the general readers, and only they can reject one.
 */
import type { ColumnBuilder } from '../columns/column-builder.js';
import type { Zone } from '../time/zone.js';
import { typeInfo } from '../types/types.js';
import { Byte } from '../values/cell.js';
import { scanIsoTime, WrittenTime } from '../values/iso-time.js';
import { ExactScale, setQuotient } from '../values/numbers.js';
import { setTime } from '../values/times.js';

export const DECLINED = -1;
/** A shortcut may read this many bytes past the end of the record, so the buffer must have them. */
export const LOOKAHEAD_BYTES = 4;

const enum Kind {
  Text,
  Time,
  Number,
}

const POWERS = Int32Array.of(1, 10, 100, 1000, 10_000);
const LETTER_E = 0x65;

export function shortcutTo(target: ColumnBuilder, zone: Zone): JsonShortcut | undefined {
  const { type } = target;
  if (type === 'string') return new JsonShortcut(Kind.Text, target, zone, undefined);
  if (type === 'timestamp') return new JsonShortcut(Kind.Time, target, zone, undefined);
  if (type === 'float64') return new JsonShortcut(Kind.Number, target, zone, undefined);
  return typeInfo(type).family === 'exact'
    ? new JsonShortcut(Kind.Number, target, zone, new ExactScale(type))
    : undefined;
}

/** All kinds of value share one class, so that V8 can inline the call of `take`. */
export class JsonShortcut {
  private readonly kind: Kind;
  private readonly target: ColumnBuilder;
  private readonly zone: Zone;
  private readonly scale: ExactScale | undefined;
  private readonly time = new WrittenTime();

  constructor(kind: Kind, target: ColumnBuilder, zone: Zone, scale: ExactScale | undefined) {
    this.kind = kind;
    this.target = target;
    this.zone = zone;
    this.scale = scale;
  }

  /** Stores the value at `start` and returns the offset after it, or returns `DECLINED`. `end` is the record's end. */
  take(bytes: Buffer, view: DataView, start: number, end: number): number {
    if (this.target.isSet) return DECLINED;
    if (this.kind === Kind.Number) return this.takeNumber(bytes, view, start, end);
    if (bytes[start] !== Byte.Quote) return DECLINED;
    return this.kind === Kind.Text ? this.takeText(bytes, view, start + 1, end) : this.takeTime(bytes, start + 1, end);
  }

  /** Takes a string with no escapes. It reads four bytes at a time, and so may look past the record's end. */
  private takeText(bytes: Buffer, view: DataView, start: number, end: number): number {
    let at = start;
    let marks = 0;
    for (; at < end; at += 4) {
      marks = specialBytes(view.getInt32(at, true));
      if (marks !== 0) break;
    }
    at += bytesBeforeMark(marks);
    if (at >= end || bytes[at] !== Byte.Quote) return DECLINED;
    this.target.setBytes(bytes, start, at);
    return at + 1;
  }

  private takeTime(bytes: Buffer, start: number, end: number): number {
    const at = scanIsoTime(bytes, start, end, this.time);
    const isWhole = at >= 0 && at < end && bytes[at] === Byte.Quote;
    return isWhole && setTime(this.target, this.time, this.zone) === undefined ? at + 1 : DECLINED;
  }

  private takeNumber(bytes: Buffer, view: DataView, start: number, end: number): number {
    const isNegative = bytes[start] === Byte.Minus;
    const first = isNegative ? start + 1 : start;
    let at = first;
    let dot = -1;
    let size = 0;
    let lowWord = 0;
    while (at < end) {
      const digits = view.getInt32(at, true) ^ 0x3030_3030;
      const count = bytesBeforeMark(((digits + 0x7676_7676) | digits) & 0x8080_8080);
      const value = valueOfDigits(digits, count);
      size = size * POWERS[count] + value;
      lowWord = (Math.imul(lowWord, POWERS[count]) + value) | 0;
      at += count;
      if (count === 4) continue;
      if (dot >= 0 || bytes[at] !== Byte.Dot) break;
      dot = at++;
    }
    const wholeCount = (dot < 0 ? at : dot) - first;
    const isWellFormed = wholeCount > 0 && at > dot + 1 && (bytes[first] !== Byte.Zero || wholeCount === 1);
    if (at >= end || !isWellFormed || (bytes[at] | 0x20) === LETTER_E) return DECLINED;
    const decimals = dot < 0 ? 0 : at - dot - 1;
    const isSet = this.scale
      ? this.scale.set(this.target, size, lowWord, decimals, isNegative)
      : setQuotient(this.target, size, decimals, isNegative);
    return isSet ? at : DECLINED;
  }
}

/** Marks the first quote, backslash or control character among a word's four bytes, by setting that byte's top bit. */
function specialBytes(word: number): number {
  const borrows = ((word ^ 0x2222_2222) - 0x0101_0101) | ((word ^ 0x5c5c_5c5c) - 0x0101_0101) | (word - 0x2020_2020);
  return borrows & ~word & 0x8080_8080;
}

/** How many bytes of a word come before the first marked one. Returns 4 if none is marked. */
function bytesBeforeMark(marks: number): number {
  return (32 - Math.clz32(~marks & (marks - 1))) >> 3;
}

/** Turns the word's first `count` bytes, each a digit from 0 to 9, into a number, two digits at a time. */
function valueOfDigits(digits: number, count: number): number {
  const padded = (digits << (16 - 4 * count)) << (16 - 4 * count);
  const pairs = (Math.imul(padded, 10) + (padded >>> 8)) & 0x00ff_00ff;
  return Math.imul(pairs, 100 * 0x1_0000 + 1) >>> 16;
}
