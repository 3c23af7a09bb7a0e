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
  startsWith,
  TOO_DEEP,
} from '../values/json-syntax.js';
import type { Field, RecordSink } from './chunk.js';

const LETTER_N = 0x6e;

interface KnownKey {
  /** As written, with its quotes. */
  readonly token: Buffer;
  /** The token and a colon, as little-endian words; `lastMask` keeps the bytes of the last that count. */
  readonly words: Int32Array;
  readonly lastMask: number;
  readonly field: Field;
  /** The key that came next last time. Records mostly repeat one order, so a key is seldom looked up. */
  next: KnownKey | undefined;
}

/** Hands the members of JSON objects to a sink. The bytes must be valid UTF-8. */
export class JsonRecordReader {
  private readonly sink: RecordSink;
  private readonly words = new WordView();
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
    const view = this.words.of(bytes);
    let previous = this.beforeFirst;
    let isOpen = at === end || bytes[at] !== Byte.CloseBrace;
    while (isOpen) {
      let key = previous.next;
      let valueStart: number;
      if (key && isKeyAt(view, at, end, key)) valueStart = skipSpace(bytes, at + key.token.length + 1, end);
      else {
        key = key && startsWith(bytes, at, end, key.token) ? key : this.lookUp(bytes, at, end);
        valueStart = key ? skipColon(bytes, at + key.token.length, end) : MALFORMED;
      }
      const valueEnd = key && valueStart >= 0 ? putValue(key.field, bytes, view, valueStart, end) : MALFORMED;
      if (!key || valueEnd < 0) return faultText(valueEnd, at - start);
      previous.next = key;
      previous = key;
      at = skipSpace(bytes, valueEnd, end);
      if (at === end || (bytes[at] !== Byte.Comma && bytes[at] !== Byte.CloseBrace))
        return faultText(MALFORMED, at - start);
      isOpen = bytes[at] === Byte.Comma;
      if (isOpen) at = skipSpace(bytes, at + 1, end);
    }
    return skipSpace(bytes, at + 1, end) === end ? undefined : 'more text follows the JSON object';
  }

  private lookUp(bytes: Buffer, at: number, end: number): KnownKey | undefined {
    const tokenEnd = skipJsonString(bytes, at, end);
    if (tokenEnd < 0) return undefined;
    const text = bytes.toString('utf8', at, tokenEnd);
    const key = this.keys.get(text) ?? knownKey(Buffer.from(text), this.sink.field(JSON.parse(text)));
    this.keys.set(text, key);
    return key;
  }
}

function knownKey(token: Buffer, field: Field): KnownKey {
  const words = new Int32Array(Math.ceil((token.length + 1) / 4));
  new Uint8Array(words.buffer).set([...token, Byte.Colon]);
  return { token, words, lastMask: (-1 >>> (8 * (4 * words.length - token.length - 1))) | 0, field, next: undefined };
}

function isKeyAt(view: DataView, at: number, end: number, { words, lastMask }: KnownKey): boolean {
  const last = words.length - 1;
  if (at + 4 * words.length > end) return false;
  for (let word = 0; word < last; word++) if (view.getInt32(at + 4 * word, true) !== words[word]) return false;
  return (view.getInt32(at + 4 * last, true) & lastMask) === words[last];
}

/** Passes over words that hold no quote, backslash or control character. Subtracting borrows from a byte's top bit. */
function skipPlainWords(view: DataView, at: number, end: number): number {
  let next = at;
  for (; next + 4 <= end; next += 4) {
    const word = view.getInt32(next, true);
    const borrows = ((word ^ 0x2222_2222) - 0x0101_0101) | ((word ^ 0x5c5c_5c5c) - 0x0101_0101) | (word - 0x2020_2020);
    if ((borrows & ~word & 0x8080_8080) !== 0) break;
  }
  return next;
}

function putValue(field: Field, bytes: Buffer, view: DataView, start: number, end: number): number {
  const first = bytes[start];
  if (first === Byte.Quote) {
    const plainEnd = skipPlainText(bytes, skipPlainWords(view, start + 1, end), end);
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
