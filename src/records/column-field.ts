import type { ColumnBuilder } from '../columns/column-builder.js';
import { FIRST_DAY, LAST_DAY } from '../time/calendar.js';
import { UTC } from '../time/zone.js';
import type { TypeInfo } from '../types/type-info.js';
import { typeInfo } from '../types/types.js';
import { Cell, quoteCell, skipSpace, type ValueReader } from '../values/cell.js';
import { readerFor } from '../values/readers.js';
import type { TimeSettings } from '../values/times.js';
import type { Field, SourceColumn } from './chunk.js';
import { sourceText } from './column-chunk.js';
import { type JsonShortcut, shortcutTo } from './json-shortcut.js';

/** The first reason to reject the record being read. All of the record's fields share it. */
export interface Verdict {
  problem: string | undefined;
}

/** Reads values into one column. */
export class ColumnField implements Field {
  readonly shortcut: JsonShortcut | undefined;
  readonly name: string;
  readonly builder: ColumnBuilder;
  private readonly read: ValueReader;
  private readonly verdict: Verdict;
  private readonly isUtc: boolean;
  private readonly timeUnit: TypeInfo['timeUnit'];
  private readonly holdsBlanks: boolean;

  constructor(name: string, builder: ColumnBuilder, times: TimeSettings, verdict: Verdict) {
    this.name = name;
    this.builder = builder;
    this.read = readerFor(builder.type, times);
    this.shortcut = shortcutTo(builder, times.zone);
    this.verdict = verdict;
    this.isUtc = times.zone === UTC;
    const { family, timeUnit } = typeInfo(builder.type);
    this.timeUnit = timeUnit;
    this.holdsBlanks = family === 'text' || family === 'blob';
  }

  put(kind: Cell, bytes: Buffer, start: number, end: number): void {
    // CSV cannot spell NULL, so a blank field, quoted or not, is NULL unless the column holds strings or bytes.
    if (kind >= Cell.Untyped && !this.holdsBlanks && skipSpace(bytes, start, end) === end) return;
    const problem = this.builder.isSet ? 'is a second value for it' : this.read(kind, bytes, start, end, this.builder);
    if (problem !== undefined)
      this.verdict.problem ??= `field "${this.name}": ${quoteCell(kind, bytes, start, end)} ${problem}`;
  }

  copy(column: SourceColumn, row: number): void {
    // A source's JSON column may hold invalid JSON, so it is checked and never copied as it is.
    const isSameType = column.type === this.builder.type && column.type !== 'json';
    const isAsStored = isSameType && (this.isUtc || !column.isWallClock) && isWellInRange(this.timeUnit, column, row);
    if (isAsStored && !this.builder.isSet) {
      this.builder.setFrom(column, row);
      return;
    }
    const text = Buffer.from(sourceText(column, row));
    this.put(skipSpace(text, 0, text.length) === text.length ? Cell.Text : Cell.Untyped, text, 0, text.length);
  }
}

/** A quick check that a time is in range. Times near the limits fail it, and are then checked exactly as text. */
function isWellInRange(timeUnit: TypeInfo['timeUnit'], { words }: SourceColumn, row: number): boolean {
  if (timeUnit === undefined) return true;
  const day = timeUnit === 'day' ? words[row] | 0 : ((words[2 * row + 1] | 0) * 2 ** 32) / 86_400e6;
  return day > FIRST_DAY + 1 && day < LAST_DAY - 1;
}
