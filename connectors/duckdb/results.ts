/** DuckDB's results as JavaScript values. */
import type { DuckDBDataChunk, DuckDBResult, DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { floorDivide } from '../../src/integers.js';
import { MICROS_PER_DAY } from '../../src/time/calendar.js';
import { dateOfMicros } from '../../src/time/precise-date.js';
import { bindings, duckdb } from './api.js';
import { isValid, readStrings, readValidity } from './vectors.js';

export type Value = null | boolean | number | bigint | string | Date | Uint8Array | Value[] | { [name: string]: Value };

export interface ResultColumn {
  /** Made unique: a second `id` is `id:1`. */
  readonly name: string;
  /** The SQL type, such as BIGINT. */
  readonly type: string;
}

export interface ResultSchema {
  readonly columns: readonly ResultColumn[];
  readonly types: readonly DuckDBType[];
}

export function schemaOf(result: DuckDBResult): ResultSchema {
  const types = result.columnTypes();
  return {
    types,
    columns: result.deduplicatedColumnNames().map((name, at) => ({ name, type: types[at].alias ?? String(types[at]) })),
  };
}

/** Turns a value that is neither NULL nor a container into one of the caller's. */
export type LeafConverter = (value: DuckDBValue, type: DuckDBType) => Value;

export function chunkValues(chunk: DuckDBDataChunk, types: readonly DuckDBType[], leaf: LeafConverter): Value[][] {
  return types.map((type, at) => {
    if (type.typeId === duckdb.DuckDBTypeId.VARCHAR) return textValues(chunk, at);
    return chunk.getColumnValues(at).map((value) => convert(value, type, leaf));
  });
}

/** Quicker than DuckDB's own reader, which also drops a leading U+FEFF. */
function textValues({ chunk, rowCount }: DuckDBDataChunk, column: number): Value[] {
  const vector = bindings.data_chunk_get_vector(chunk, column);
  const validity = readValidity(vector, rowCount);
  const { offsets, bytes } = readStrings(vector, rowCount, validity);
  return Array.from({ length: rowCount }, (_, row) =>
    isValid(validity, row) ? bytes.toString('utf8', offsets[row], offsets[row + 1]) : null,
  );
}

export function convert(value: DuckDBValue, type: DuckDBType, leaf: LeafConverter): Value {
  if (value === null) return null;
  if (typeof value !== 'object') return leaf(value, type);
  if ('items' in value && 'valueType' in type) return value.items.map((item) => convert(item, type.valueType, leaf));
  if (value instanceof duckdb.DuckDBStructValue && type instanceof duckdb.DuckDBStructType) {
    return Object.fromEntries(
      Object.entries(value.entries).map(([name, member]) => [name, convert(member, type.typeForEntry(name), leaf)]),
    );
  }
  if (value instanceof duckdb.DuckDBMapValue && type instanceof duckdb.DuckDBMapType) {
    return value.entries.map((entry) => ({
      key: convert(entry.key, type.keyType, leaf),
      value: convert(entry.value, type.valueType, leaf),
    }));
  }
  if (value instanceof duckdb.DuckDBUnionValue && type instanceof duckdb.DuckDBUnionType)
    return convert(value.value, type.memberTypeForTag(value.tag), leaf);
  return leaf(value, type);
}

/** The microseconds since 1970 of any kind of timestamp. */
export function microsOf(value: DuckDBValue): bigint | undefined {
  if (value instanceof duckdb.DuckDBTimestampTZValue || value instanceof duckdb.DuckDBTimestampValue)
    return value.micros;
  if (value instanceof duckdb.DuckDBTimestampSecondsValue) return value.seconds * 1_000_000n;
  if (value instanceof duckdb.DuckDBTimestampMillisecondsValue) return value.millis * 1000n;
  return value instanceof duckdb.DuckDBTimestampNanosecondsValue ? floorDivide(value.nanos, 1000n) : undefined;
}

/** Times become Dates, bytes a Uint8Array, and decimals and all rarer types their exact text. */
export const nativeLeaf: LeafConverter = (value) => {
  if (typeof value !== 'object') return value;
  if (value instanceof duckdb.DuckDBBlobValue) return new Uint8Array(value.bytes);
  const micros = value instanceof duckdb.DuckDBDateValue ? BigInt(value.days) * MICROS_PER_DAY : microsOf(value);
  const date = micros === undefined ? undefined : dateOfMicros(micros);
  return date && !Number.isNaN(date.getTime()) ? date : String(value);
};

export function rowObjects(
  chunks: readonly DuckDBDataChunk[],
  { columns, types }: ResultSchema,
): Record<string, Value>[] {
  // Starting from an object that has every name also makes `__proto__` an ordinary one.
  const blank: Record<string, Value> = Object.fromEntries(columns.map(({ name }) => [name, null]));
  const rows: Record<string, Value>[] = [];
  for (const chunk of chunks) {
    const values = chunkValues(chunk, types, nativeLeaf);
    for (let row = 0; row < values[0].length; row++) {
      const object = { ...blank };
      for (let at = 0; at < columns.length; at++) object[columns[at].name] = values[at][row];
      rows.push(object);
    }
  }
  return rows;
}
