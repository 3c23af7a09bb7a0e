import { isUtf8 } from 'node:buffer';
import { ProteusError } from '../../src/errors.js';
import { csvRecordReader, splitCsvRecord } from '../../src/records/csv-record.js';
import { exactForm } from '../../src/records/field-names.js';
import { csvFramer } from '../../src/records/framing.js';
import { NOT_UTF8, type TextSyntax } from '../../src/records/text-chunk.js';

const DELIMITERS = [',', ';', '\t', '|'].map((character) => character.charCodeAt(0));
const SNIFFED_BYTES = 2 ** 16;
const SNIFFED_RECORDS = 50;

/** The delimiter that splits the first records most evenly. */
export function sniffDelimiter(head: Buffer): number {
  const bytes = head.subarray(0, SNIFFED_BYTES);
  const scores = DELIMITERS.map((delimiter) => {
    const { starts, ends } = csvFramer(delimiter)(bytes, true);
    const counts = starts
      .slice(0, SNIFFED_RECORDS)
      .map((start, at) => splitCsvRecord(bytes, start, ends[at], delimiter, () => {}));
    return counts[0] > 1 ? counts.filter((count) => count === counts[0]).length + counts[0] / 10_000 : 0;
  });
  return DELIMITERS[scores.indexOf(Math.max(...scores))];
}

/** How to read the records under this header. A nameless column before the last is called after its number. */
export function csvSyntax(header: Buffer, delimiter: number, source: string): TextSyntax {
  const fail = (problem: string) => new ProteusError('INVALID_INPUT', `The header of ${source} ${problem}.`);
  if (!isUtf8(header)) throw fail(NOT_UTF8);
  const written: string[] = [];
  const count = splitCsvRecord(header, 0, header.length, delimiter, (column, bytes, start, end) => {
    const name = bytes.toString('utf8', start, end).trim();
    if (name !== '') written[column] = name;
  });
  if (count < 0) throw fail('has a quote that is not closed. Correct its first line');
  const names = Array.from(written, (name, column) => name ?? `column${column + 1}`);
  const seen = new Set<string>();
  const repeated = names.find((name) => seen.size === seen.add(exactForm(name)).size);
  if (repeated !== undefined)
    throw fail(`names the column "${repeated}" twice. Rename one, or add a header if there is none`);
  return (sink) =>
    csvRecordReader(
      names.map((name) => sink.field(name, {})),
      delimiter,
    );
}
