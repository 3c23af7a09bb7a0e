import type { ResultChunk } from '../../connectors/duckdb/results.js';
import type { Answer } from '../../operators/query/query.js';
import type { OutputFormat } from '../../schemas/choices.js';
import { atOnce, type Steps } from './steps.js';
import { isNumeric, mapJsonRows, mapPlainRows, plainRows } from './text-values.js';

const MEASURED_ROWS = 1000;

/** Writes one result, piece by piece. */
export interface ResultWriter {
  rows(chunk: ResultChunk): string | Uint8Array;
  /** Does the same in its place, for a caller that must not be held up by a wide chunk. */
  rowsInSteps?(chunk: ResultChunk): Steps<string>;
  end(): string | Uint8Array;
}

export function textWriter(rowsInSteps: (chunk: ResultChunk) => Steps<string>, end: () => string): ResultWriter {
  return { rows: (chunk) => atOnce(rowsInSteps(chunk)), rowsInSteps, end };
}

export function resultWriter(format: OutputFormat, answer: Answer): ResultWriter | Promise<ResultWriter> {
  return { table: tableWriter, json: jsonWriter, ndjson: ndjsonWriter, csv: csvWriter, arrow: arrowWriter }[format](
    answer,
  );
}

/** Each row as a JSON object. */
function objectLines(answer: Answer): (chunk: ResultChunk) => string[] {
  const lines = objectLinesInSteps(answer);
  return (chunk) => atOnce(lines(chunk));
}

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
  const lines = objectLines(answer);
  let isEmpty = true;
  return {
    rows(chunk) {
      const opening = isEmpty ? '[\n' : ',\n';
      isEmpty = false;
      return opening + lines(chunk).join(',\n');
    },
    end: () => (isEmpty ? '[]\n' : '\n]\n'),
  };
}

/** NULL is an empty field, and the empty string a quoted one. */
function csvWriter({ schema, timeZone }: Answer): ResultWriter {
  const field = (text: string | null) =>
    text !== null && /^$|^ | $|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : (text ?? '');
  const lineOf = (row: readonly (string | null)[]) => `${row.map(field)}\n`;
  const header = [lineOf(schema.columns.map(({ name }) => name))];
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
  const flush = () => {
    const isFirst = !grid;
    grid ??= new Grid(columns, waiting);
    const text = (isFirst ? grid.header() : '') + grid.lines(waiting);
    waiting = [];
    return text;
  };
  return {
    rows(chunk) {
      waiting.push(...plainRows(chunk, schema, timeZone).map((row) => row.map((text) => text ?? 'NULL')));
      return grid || waiting.length >= MEASURED_ROWS ? flush() : '';
    },
    end: flush,
  };
}

/** Arrow's IPC stream format. */
async function arrowWriter({ schema, timeZone }: Answer): Promise<ResultWriter> {
  const { ArrowConverter } = await import('../../connectors/arrow/from-duckdb.js');
  const { IpcWriter } = await import('../../connectors/arrow/ipc-writer.js');
  const converter = new ArrowConverter(schema, timeZone);
  const writer = new IpcWriter(converter.schema);
  return { rows: (chunk) => writer.write(converter.batchOf(chunk)), end: () => writer.end() };
}
