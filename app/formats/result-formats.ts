import type { DuckDBDataChunk } from '@duckdb/node-api';
import type { Answer } from '../../operators/query/query.js';
import type { OutputFormat } from '../../schemas/choices.js';
import { isNumeric, jsonRows, plainRows } from './text-values.js';

const MEASURED_ROWS = 1000;

/** Writes one result, piece by piece. */
export interface ResultWriter {
  rows(chunk: DuckDBDataChunk): string | Uint8Array;
  end(): string | Uint8Array;
}

export function resultWriter(format: OutputFormat, answer: Answer): ResultWriter | Promise<ResultWriter> {
  return { table: tableWriter, json: jsonWriter, ndjson: ndjsonWriter, csv: csvWriter, arrow: arrowWriter }[format](
    answer,
  );
}

/** Each row as a JSON object. */
export function objectLines({ schema, timeZone }: Answer): (chunk: DuckDBDataChunk) => string[] {
  const keys = schema.columns.map(({ name }) => `${JSON.stringify(name)}:`);
  return (chunk) => jsonRows(chunk, schema, timeZone).map((row) => `{${row.map((value, at) => keys[at] + value)}}`);
}

function ndjsonWriter(answer: Answer): ResultWriter {
  const lines = objectLines(answer);
  return { rows: (chunk) => `${lines(chunk).join('\n')}\n`, end: () => '' };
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
  const headers = [schema.columns.map(({ name }): string | null => name)];
  const lines = (rows: readonly (string | null)[][]) =>
    [...headers.splice(0), ...rows].map((row) => `${row.map(field)}\n`).join('');
  return { rows: (chunk) => lines(plainRows(chunk, schema, timeZone)), end: () => lines([]) };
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
