import { WordView } from '../columns/word-view.js';
import { Byte, Cell, isDigit, skipSpace } from '../values/cell.js';
import {
  LONE_SURROGATE,
  MALFORMED,
  NESTING_MAX,
  skipColon,
  skipJsonString,
  skipJsonValue,
  skipPlainText,
  TOO_DEEP,
} from '../values/json-syntax.js';
import type { Field, RecordSink } from './chunk.js';
import { DECLINED, type JsonShortcut, LOOKAHEAD_BYTES } from './json-shortcut.js';

const LETTER_N = 0x6e;

/** What follows a value, or the record's start. Records mostly repeat one order of keys, so a key is seldom parsed. */
interface Sequel {
  /** The member that came next last time. */
  next: Member | undefined;
}

interface Member {
  /** All the text between the value before and this one, such as `, "id": `. */
  readonly lead: Lead;
  readonly field: Field;
  readonly shortcut: JsonShortcut | undefined;
  readonly sequel: Sequel;
}

/** A key, and the member that it last was as its record's first and as a later one. */
interface KnownKey {
  readonly field: Field;
  readonly sequel: Sequel;
  readonly members: (Member | undefined)[];
}

/** Hands the members of JSON objects to a sink. The bytes must be valid UTF-8. */
export class JsonRecordReader {
  private readonly sink: RecordSink;
  private readonly words = new WordView();
  private readonly keys = new Map<string, KnownKey>();
  private readonly opening: Sequel = { next: undefined };

  constructor(sink: RecordSink) {
    this.sink = sink;
  }

  /** Returns what is wrong with the record, if anything. */
  read(bytes: Buffer, start: number, end: number): string | undefined {
    const view = this.words.of(bytes);
    const mayLookAhead = end + LOOKAHEAD_BYTES <= bytes.length;
    let sequel = this.opening;
    for (let at = start; ; ) {
      let member = sequel.next;
      if (member === undefined || !member.lead.isAt(view, at, end)) {
        if (at === end - 1 && bytes[at] === Byte.CloseBrace && at > start) return undefined;
        const found = this.parseLead(bytes, start, at, end);
        if (typeof found !== 'object') return found;
        member = sequel.next = found;
      }
      const valueStart = at + member.lead.length;
      let valueEnd = mayLookAhead && member.shortcut ? member.shortcut.take(bytes, view, valueStart, end) : DECLINED;
      if (valueEnd === DECLINED) valueEnd = putValue(member.field, bytes, skipSpace(bytes, valueStart, end), end);
      if (valueEnd < 0) return faultText(valueEnd, bytes.indexOf(Byte.Quote, at) - start);
      at = valueEnd;
      sequel = member.sequel;
    }
  }

  /** The member whose lead is at `from`. If there is none, what is wrong with the record; nothing at its proper end. */
  private parseLead(bytes: Buffer, start: number, from: number, end: number): Member | string | undefined {
    const isFirst = from === start;
    const mark = skipSpace(bytes, from, end);
    if (isFirst && (mark === end || bytes[mark] !== Byte.OpenBrace)) return 'the record is not a JSON object';
    const keyStart = skipSpace(bytes, mark + 1, end);
    const closer = isFirst ? keyStart : mark;
    if (closer < end && bytes[closer] === Byte.CloseBrace)
      return skipSpace(bytes, closer + 1, end) === end ? undefined : 'more text follows the JSON object';
    if (!isFirst && (mark === end || bytes[mark] !== Byte.Comma)) return faultText(MALFORMED, mark - start);
    const keyEnd = skipJsonString(bytes, keyStart, end);
    const valueStart = keyEnd < 0 ? MALFORMED : skipColon(bytes, keyEnd, end);
    if (valueStart < 0) return faultText(MALFORMED, keyStart - start);

    const { field, sequel, members } = this.keyOf(bytes.toString('utf8', keyStart, keyEnd));
    const known = members[Number(isFirst)];
    if (known?.lead.isAt(this.words.of(bytes), from, end)) return known;
    const member = { lead: new Lead(bytes.subarray(from, valueStart)), field, shortcut: field.shortcut, sequel };
    members[Number(isFirst)] = member;
    return member;
  }

  private keyOf(token: string): KnownKey {
    const key = this.keys.get(token) ?? {
      field: this.sink.field(JSON.parse(token)),
      sequel: { next: undefined },
      members: [undefined, undefined],
    };
    this.keys.set(token, key);
    return key;
  }
}

/** Text to be recognised, four bytes at a time. It has at least the four of `,"":`, and its last word may overlap. */
class Lead {
  readonly length: number;
  private readonly first: number;
  private readonly last: number;
  private readonly middle: Int32Array;

  constructor(text: Buffer) {
    this.length = text.length;
    this.first = text.readInt32LE(0);
    this.last = text.readInt32LE(text.length - 4);
    this.middle = new Int32Array(Math.max(0, (text.length - 5) >> 2)).map((_, word) => text.readInt32LE(4 + 4 * word));
  }

  isAt(view: DataView, at: number, end: number): boolean {
    const { length } = this;
    if (at + length > end || view.getInt32(at, true) !== this.first) return false;
    for (let offset = 4; offset < length - 4; offset += 4)
      if (view.getInt32(at + offset, true) !== this.middle[(offset >> 2) - 1]) return false;
    return view.getInt32(at + length - 4, true) === this.last;
  }
}

function putValue(field: Field, bytes: Buffer, start: number, end: number): number {
  const first = bytes[start];
  if (first === Byte.Quote) {
    const plainEnd = skipPlainText(bytes, start + 1, end);
    if (plainEnd >= end || bytes[plainEnd] !== Byte.Quote) return putEscapedString(field, bytes, start, end);
    field.put(Cell.Text, bytes, start + 1, plainEnd);
    return plainEnd + 1;
  }
  const valueEnd = skipJsonValue(bytes, start, end);
  if (valueEnd < 0 || first === LETTER_N) return valueEnd;
  if (first === Byte.Minus || isDigit(first)) field.put(Cell.Number, bytes, start, valueEnd);
  else
    field.put(
      first === Byte.OpenBrace || first === Byte.OpenBracket ? Cell.Nested : Cell.Boolean,
      bytes,
      start,
      valueEnd,
    );
  return valueEnd;
}

function putEscapedString(field: Field, bytes: Buffer, start: number, end: number): number {
  const valueEnd = skipJsonString(bytes, start, end);
  if (valueEnd < 0) return valueEnd;
  const text: string = JSON.parse(bytes.toString('utf8', start, valueEnd));
  const unescaped = Buffer.from(text);
  field.put(Cell.Text, unescaped, 0, unescaped.length);
  return valueEnd;
}

function faultText(fault: number, offset: number): string {
  if (fault === TOO_DEEP) return `the JSON is nested more than ${NESTING_MAX} deep`;
  if (fault === LONE_SURROGATE)
    return `a string after byte ${offset} holds half a surrogate pair, which UTF-8 cannot store`;
  return `the JSON is malformed at or after byte ${offset}`;
}
