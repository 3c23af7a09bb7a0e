/**
 * Tells a stray quote from one that opens a real multi-line field, by whether the lines that it would swallow are rows.
 * Every event has a time, so a row is a line with as many fields as the header, and a time where its neighbours have one.
 *
 * | The quoted field                      | Its quote is stray if                                        |
 * |---------------------------------------|--------------------------------------------------------------|
 * | Makes a valid record                  | Its first and last lines are rows, as are most between them  |
 * | Closes, but makes a malformed record  | Any of its later lines holds a time                          |
 * | Has not closed when the input pauses  | Any of its later lines is a row                              |
 *
 * Changing these rules renumbers records, and so breaks resuming a file: see docs/formats/file-positions.md.
 */
import { Byte, skipSpace } from '../values/cell.js';
import { WrittenTime } from '../values/iso-time.js';
import { AMBIGUOUS_DATE, DateOrderFinder, parseTime } from '../values/time-text.js';
import { splitCsvRecord } from './csv-record.js';

export interface RowFormat {
  readonly delimiter: number;
  /** A row needs a field for each header field up to the last named one, and may have the blank ones after that. */
  readonly fieldsMin: number;
  readonly fieldsMax: number;
}

/** A quoted field that runs past the end of the line on which it opens. */
export interface QuotedSpan {
  readonly bytes: Buffer;
  /** The offsets at which the field's record starts, and at which the line with the opening quote ends. */
  readonly start: number;
  readonly openEnd: number;
  /** The offset of the closing quote, or -1. `end` is the end of that quote's line, or else of the bytes. */
  readonly close: number;
  readonly end: number;
  /** Whether the line that ends at `end` is known to be whole. */
  readonly hasEnded: boolean;
  /** Whether that line opens yet another multi-line field. */
  readonly goesOn: boolean;
  /** How many fields the record has as far as `end`. */
  readonly fieldCount: number;
}

type Kind = 'blank' | 'time' | 'number' | 'text';

/** Real text often holds a delimiter, so a quote on a line with too many fields must swallow this many rows. */
const CONVINCING_ROWS = 8;
/** A field longer than this is neither a time nor a number. */
const VALUE_BYTES_MAX = 100;
const EPOCH = /^\d{9,19}(\.\d+)?$/;

export function rowFormatOf(header: Buffer, delimiter: number): RowFormat {
  let fieldsMin = 0;
  const fieldsMax = splitCsvRecord(header, 0, header.length, delimiter, (column, bytes, start, end) => {
    if (skipSpace(bytes, start, end) < end) fieldsMin = column + 1;
  });
  // Some writers end each row with a delimiter, but not the header.
  return { delimiter, fieldsMin, fieldsMax: fieldsMax + 1 };
}

/** Whether the quote that opens this field is a stray one. */
export function isStrayQuote(span: QuotedSpan, format: RowFormat): boolean {
  if (isWellFormed(span, format)) return mergesRows(span, format);
  const { bytes, start, openEnd, close } = span;
  if (close >= 0 && opensField(bytes, close, format.delimiter) && !closesField(span, format.delimiter)) return true;
  const hasTime = kindsOf(bytes.subarray(start, openEnd), format.delimiter).includes('time');
  for (const line of laterLines(span)) {
    const kinds = kindsOf(line, format.delimiter);
    const isWideEnough = close >= 0 || kinds.length >= format.fieldsMin;
    if (isWideEnough && (kinds.includes('time') || (!hasTime && kinds.includes('number')))) return true;
  }
  return false;
}

function isWellFormed(span: QuotedSpan, { delimiter, fieldsMin, fieldsMax }: RowFormat): boolean {
  const { close, goesOn, fieldCount } = span;
  return close >= 0 && closesField(span, delimiter) && (goesOn || fieldCount >= fieldsMin) && fieldCount <= fieldsMax;
}

function opensField(bytes: Buffer, quote: number, delimiter: number): boolean {
  return [delimiter, Byte.Newline, Byte.Return].includes(bytes[quote - 1]);
}

function closesField({ bytes, close, end }: QuotedSpan, delimiter: number): boolean {
  let next = close + 1;
  while (next < end && bytes[next] === Byte.Space) next++;
  return next === end || bytes[next] === delimiter;
}

/** Whether a record that is valid CSV is really several rows, joined by two stray quotes in one column. */
function mergesRows(span: QuotedSpan, format: RowFormat): boolean {
  const { bytes, start, openEnd, close, end } = span;
  const { delimiter, fieldsMin } = format;
  let [lastStart, delimiterCount] = [end, 0];
  while (!isLineBreak(bytes[lastStart - 1])) if (bytes[--lastStart] === delimiter) delimiterCount++;
  // Nearly every real multi-line field fails this cheap test.
  if (delimiterCount + 1 < fieldsMin) return false;
  const lastLine = bytes.subarray(lastStart, end);
  const [first, last] = [bytes.subarray(start, openEnd), lastLine].map((line) => kindsOf(line, delimiter));
  const anchor = first.includes('time') ? 'time' : 'number';
  const isRow = (kinds: readonly Kind[]) =>
    fits(kinds, format) && kinds.some((kind, column) => kind === anchor && first[column] === anchor);
  if (first.length < fieldsMin || !isRow(last)) return false;

  let [lineCount, rowCount] = [0, 0];
  for (const line of laterLines(span)) {
    lineCount++;
    if (isRow(kindsOf(line, delimiter))) rowCount++;
  }
  if (!fits(first, format) && rowCount < CONVINCING_ROWS) return false;
  if (lineCount > 1) return rowCount > 1 && rowCount > lineCount / 2;
  // Two lines are little evidence, so they must agree in every column but the one that holds the quotes.
  const quoted = fieldsOf(bytes.subarray(lastStart, close), delimiter).length - 1;
  return first.every((kind, at) => at === quoted || kind === last[at] || [kind, last[at]].includes('blank'));
}

function fits(kinds: readonly Kind[], { fieldsMin }: RowFormat): boolean {
  return kinds.length >= fieldsMin && kinds.slice(fieldsMin).every((kind) => kind === 'blank');
}

function isLineBreak(byte: number): boolean {
  return byte === Byte.Newline || byte === Byte.Return;
}

/** The whole lines after the one on which the field opens, but for empty ones. */
function* laterLines({ bytes, openEnd, end, hasEnded }: QuotedSpan): Generator<Buffer> {
  for (let start = openEnd + 1, at = start; at <= end; at++) {
    if (at < end ? !isLineBreak(bytes[at]) : !hasEnded) continue;
    if (at > start) yield bytes.subarray(start, at);
    start = at + 1;
  }
}

/** Splits one line by itself. A quote counts only if it encloses a whole field; any other is part of the text. */
function fieldsOf(line: Buffer, delimiter: number): [start: number, end: number][] {
  const fields: [number, number][] = [];
  for (let start = 0, end = 0; start <= line.length; start = end + 1) {
    const first = line[start] === Byte.Space ? start + 1 : start;
    let close = line[first] === Byte.Quote ? line.indexOf(Byte.Quote, first + 1) : -1;
    while (close >= 0 && line[close + 1] === Byte.Quote) close = line.indexOf(Byte.Quote, close + 2);
    const isQuoted = close >= 0 && (close + 1 === line.length || line[close + 1] === delimiter);
    for (end = isQuoted ? close + 1 : start; end < line.length && line[end] !== delimiter; ) end++;
    fields.push(isQuoted ? [first + 1, close] : [start, end]);
  }
  return fields;
}

function kindsOf(line: Buffer, delimiter: number): Kind[] {
  return fieldsOf(line, delimiter).map(([start, end]) => {
    if (end - start > VALUE_BYTES_MAX) return 'text';
    // The stray quote may stand next to the time itself.
    const text = line.toString('latin1', start, end).replaceAll('"', '').trim();
    if (!/\d/.test(text)) return text === '' ? 'blank' : 'text';
    if (EPOCH.test(text) || isTime(text)) return 'time';
    return /^[+-]?\d[\d.,]*$/.test(text) ? 'number' : 'text';
  });
}

function isTime(text: string): boolean {
  const bytes = Buffer.from(text, 'latin1');
  const problem = parseTime(bytes, 0, bytes.length, new DateOrderFinder('auto'), new WrittenTime());
  return problem === undefined || problem === AMBIGUOUS_DATE;
}
