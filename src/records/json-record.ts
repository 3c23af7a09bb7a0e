import { Byte, Cell, isDigit, skipSpace } from '../values/cell.js';
import {
  NESTING_MAX,
  skipColon,
  skipJsonString,
  skipJsonValue,
  skipPlainText,
  startsWith,
  TOO_DEEP,
} from '../values/json-syntax.js';
import type { Field, RecordSink } from './chunk.js';

const LETTER_N = 0x6e;
const LONE_SURROGATE = -3;

interface KnownKey {
  /** As written, with its quotes. */
  readonly token: Buffer;
  readonly field: Field;
  /** The key that came next last time. Records mostly repeat one order, so a key is seldom looked up. */
  next: KnownKey | undefined;
}

/** Hands the members of JSON objects to a sink. The bytes must be valid UTF-8. */
export class JsonRecordReader {
  private readonly sink: RecordSink;
  private readonly keys = new Map<string, KnownKey>();
  private readonly beforeFirst: Pick<KnownKey, 'next'> = { next: undefined };

  constructor(sink: RecordSink) {
    this.sink = sink;
  }

  /** Returns what is wrong with the record, if anything. */
  read(bytes: Buffer, start: number, end: number): string | undefined {
    let at = skipSpace(bytes, start, end);
    if (at === end || bytes[at] !== Byte.OpenBrace) return 'the record is not a JSON object';
    at = skipSpace(bytes, at + 1, end);
    let previous = this.beforeFirst;
    let isOpen = at === end || bytes[at] !== Byte.CloseBrace;
    while (isOpen) {
      const expected = previous.next;
      const key = expected && startsWith(bytes, at, end, expected.token) ? expected : this.lookUp(bytes, at, end);
      const valueStart = key ? skipColon(bytes, at + key.token.length, end) : -1;
      const valueEnd = key && valueStart >= 0 ? putValue(key.field, bytes, valueStart, end) : -1;
      if (!key || valueEnd < 0) return faultText(valueEnd, at - start);
      previous.next = key;
      previous = key;
      at = skipSpace(bytes, valueEnd, end);
      if (at === end || (bytes[at] !== Byte.Comma && bytes[at] !== Byte.CloseBrace)) return faultText(-1, at - start);
      isOpen = bytes[at] === Byte.Comma;
      if (isOpen) at = skipSpace(bytes, at + 1, end);
    }
    return skipSpace(bytes, at + 1, end) === end ? undefined : 'more text follows the JSON object';
  }

  private lookUp(bytes: Buffer, at: number, end: number): KnownKey | undefined {
    const tokenEnd = skipJsonString(bytes, at, end);
    if (tokenEnd < 0) return undefined;
    const text = bytes.toString('utf8', at, tokenEnd);
    const key = this.keys.get(text) ?? {
      token: Buffer.from(text),
      field: this.sink.field(JSON.parse(text)),
      next: undefined,
    };
    this.keys.set(text, key);
    return key;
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
  if (/\p{Cs}/u.test(text)) return LONE_SURROGATE;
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
