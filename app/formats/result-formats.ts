import type { ResultChunk } from '../../connectors/duckdb/results.js';
import type { Answer } from '../../operators/query/query.js';
import type { OutputFormat } from '../../schemas/choices.js';
import { type CsvDialect, EXACT_CSV, SPREADSHEET_CSV } from './csv.js';
import { atOnce, type Steps } from './steps.js';
import { isNumeric, mapJsonRows, mapPlainRows, plainRows } from './text-values.js';

/** A table's column widths come from its first rows: this many, or fewer if they hold this much text. */
const MEASURED_ROWS = 1000;
const MEASURED_CHARACTERS = 2 ** 20;

/** Writes one result, piece by piece. */
export interface ResultWriter {
  rows(chunk: ResultChunk): string | Uint8Array;
  /** Like `rows`, but it can be paused, so that a wide chunk does not block a server's other requests. */
  rowsInSteps?(chunk: ResultChunk): Steps<string>;
  end(): string | Uint8Array;
}

export function textWriter(rowsInSteps: (chunk: ResultChunk) => Steps<string>, end: () => string): ResultWriter {
  return { rows: (chunk) => atOnce(rowsInSteps(chunk)), rowsInSteps, end };
}

/** Makes a format's writer. `show` can escape CSV's fields for a terminal; other formats escape line breaks anyway. */
export function resultWriter(
  format: OutputFormat,
  answer: Answer,
  show?: (text: string) => string,
): ResultWriter | Promise<ResultWriter> {
  const writers = {
    table: tableWriter,
    json: jsonWriter,
    ndjson: ndjsonWriter,
    csv: () => csvWriter(answer, EXACT_CSV, show),
    'spreadsheet-csv': () => csvWriter(answer, SPREADSHEET_CSV, show),
    arrow: arrowWriter,
  };
  return writers[format](answer);
}

/** Returns a function that writes each row of a chunk as a JSON object. */
export function objectLinesInSteps({ schema, timeZone }: Answer): (chunk: ResultChunk) => Steps<string[]> {
  const keys = schema.columns.map(({ name }) => `${JSON.stringify(name)}:`);
  return (chunk) => mapJsonRows(chunk, schema, timeZone, (row) => `{${row.map((value, at) => keys[at] + value)}}`);
}

function ndjsonWriter(answer: Answer): ResultWriter {
  const lines = objectLinesInSteps(answer);
  function* rows(chunk: ResultChunk): Steps<string> {
    return `${(yield* lines(chunk)).join('\n')}\n`;
  }
  return textWriter(rows, () => '');
}

function jsonWriter(answer: Answer): ResultWriter {
  const lines = objectLinesInSteps(answer);
  let isEmpty = true;
  return {
    rows(chunk) {
      const opening = isEmpty ? '[\n' : ',\n';
      isEmpty = false;
      return opening + atOnce(lines(chunk)).join(',\n');
    },
    end: () => (isEmpty ? '[]\n' : '\n]\n'),
  };
}

function csvWriter({ schema, timeZone }: Answer, dialect: CsvDialect, show = (text: string) => text): ResultWriter {
  const numeric = schema.types.map(isNumeric);
  const lineOf = (row: readonly (string | null)[]) =>
    `${row.map((text, at) => (text === null ? '' : show(dialect.field(text, numeric[at]))))}\n`;
  const header = [`${dialect.opening}${schema.columns.map(({ name }) => show(dialect.field(name, false)))}\n`];
  const headerOnce = () => header.pop() ?? '';
  function* rows(chunk: ResultChunk): Steps<string> {
    return headerOnce() + (yield* mapPlainRows(chunk, schema, timeZone, lineOf)).join('');
  }
  return textWriter(rows, headerOnce);
}

async function tableWriter({ schema, timeZone }: Answer): Promise<ResultWriter> {
  const { Grid } = await import('../cli/grid.js');
  const columns = schema.columns.map(({ name }, at) => ({ title: name, isNumeric: isNumeric(schema.types[at]) }));
  let grid: InstanceType<typeof Grid> | undefined;
  // DuckDB's first chunks may be tiny, so the widths wait for enough rows to be typical.
  let waiting: string[][] = [];
  let characterCount = 0;
  const flush = () => {
    const isFirst = !grid;
    grid ??= new Grid(columns, waiting);
    const text = (isFirst ? grid.header() : '') + grid.lines(waiting);
    waiting = [];
    return text;
  };
  return {
    rows(chunk) {
      const rows = plainRows(chunk, schema, timeZone).map((row) => row.map((text) => text ?? 'NULL'));
      waiting.push(...rows);
      if (grid) return flush();
      for (const text of rows.flat()) characterCount += text.length;
      return waiting.length >= MEASURED_ROWS || characterCount >= MEASURED_CHARACTERS ? flush() : '';
    },
    end: flush,
  };
}

/** Writes Arrow's IPC stream format. */
async function arrowWriter({ schema, timeZone }: Answer): Promise<ResultWriter> {
  const { ArrowConverter } = await import('../../connectors/arrow/from-duckdb.js');
  const { IpcWriter } = await import('../../connectors/arrow/ipc-writer.js');
  const converter = new ArrowConverter(schema, timeZone);
  const writer = new IpcWriter(converter.schema);
  return { rows: (chunk) => writer.write(converter.batchOf(chunk)), end: () => writer.end() };
}
