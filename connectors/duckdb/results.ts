/** DuckDB's results as JavaScript values. */

import type {
  DuckDBDataChunk,
  DuckDBMaterializedResult,
  DuckDBResult,
  DuckDBStructType,
  DuckDBType,
  DuckDBValue,
} from '@duckdb/node-api';
import type { Vector } from '@duckdb/node-bindings';
import { floorDivide } from '../../src/integers.js';
import { MICROS_PER_DAY } from '../../src/time/calendar.js';
import { dateText } from '../../src/time/format.js';
import { dateOfMicros } from '../../src/time/precise-date.js';
import { bindings, duckdb } from './api.js';
import { isValid, readData, readStrings, readValidity } from './vectors.js';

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

/** Some rows of a result: DuckDB's, or the values of each column where we had them without asking it. */
export type ResultChunk = DuckDBDataChunk | { readonly rowCount: number; readonly values: readonly DuckDBValue[][] };

export interface WholeResult {
  readonly schema: ResultSchema;
  readonly chunks: readonly ResultChunk[];
}

export function schemaOf(result: DuckDBResult): ResultSchema {
  return schemaWith(result.deduplicatedColumnNames(), result.columnTypes());
}

export function schemaWith(names: readonly string[], types: readonly DuckDBType[]): ResultSchema {
  return { types, columns: names.map((name, at) => ({ name, type: types[at].alias ?? String(types[at]) })) };
}

export function wholeOf(result: DuckDBMaterializedResult): WholeResult {
  return { schema: schemaOf(result), chunks: allChunks(result) };
}

export function allChunks(result: DuckDBMaterializedResult): DuckDBDataChunk[] {
  return Array.from({ length: result.chunkCount }, (_, at) => result.getChunk(at));
}

export function withVectors(chunk: ResultChunk, types: readonly DuckDBType[]): DuckDBDataChunk {
  if (!('values' in chunk)) return chunk;
  const filled = duckdb.DuckDBDataChunk.create(types, chunk.rowCount);
  filled.setColumns(chunk.values);
  return filled;
}

/** Turns a value that is neither NULL nor a container into one of the caller's. */
export type LeafConverter = (value: DuckDBValue, type: DuckDBType) => Value;

export function chunkValues(chunk: ResultChunk, types: readonly DuckDBType[], leaf: LeafConverter): Value[][] {
  return types.map((type, at) => columnValues(chunk, at, type).map((value) => convert(value, type, leaf)));
}

export function columnValues(chunk: ResultChunk, column: number, type: DuckDBType): DuckDBValue[] {
  if ('values' in chunk) return chunk.values[column];
  return vectorValues(bindings.data_chunk_get_vector(chunk.chunk, column), type, chunk.rowCount);
}

/** DuckDB's own reader of text is slower, and drops a leading U+FEFF. So we read text, and what may contain it. */
function vectorValues(vector: Vector, type: DuckDBType, count: number): DuckDBValue[] {
  const { DuckDBTypeId: Id } = duckdb;
  const each = (valueAt: (row: number) => DuckDBValue, validity = readValidity(vector, count)) =>
    Array.from({ length: count }, (_, row) => (isValid(validity, row) ? valueAt(row) : null));
  if (count === 0) return [];
  if (type.typeId === Id.VARCHAR) {
    const validity = readValidity(vector, count);
    const { offsets, bytes } = readStrings(vector, count, validity);
    return each((row) => bytes.toString('utf8', offsets[row], offsets[row + 1]), validity);
  }
  if (type.typeId === Id.LIST) {
    const items = vectorValues(
      bindings.list_vector_get_child(vector),
      type.valueType,
      bindings.list_vector_get_size(vector),
    );
    const entries = new Uint32Array(readData(vector, 16 * count).buffer);
    return each((row) => duckdb.listValue(items.slice(entries[4 * row], entries[4 * row] + entries[4 * row + 2])));
  }
  if (type.typeId === Id.MAP) {
    const pairs = vectorValues(vector, duckdb.LIST(duckdb.STRUCT({ key: type.keyType, value: type.valueType })), count);
    const entryOf = (pair: DuckDBValue) =>
      pair instanceof duckdb.DuckDBStructValue ? [{ key: pair.entries.key, value: pair.entries.value }] : [];
    return pairs.map((list) =>
      list instanceof duckdb.DuckDBListValue ? duckdb.mapValue(list.items.flatMap(entryOf)) : null,
    );
  }
  if (type.typeId === Id.ARRAY) {
    const items = vectorValues(bindings.array_vector_get_child(vector), type.valueType, count * type.length);
    return each((row) => duckdb.arrayValue(items.slice(row * type.length, (row + 1) * type.length)));
  }
  if (type.typeId === Id.STRUCT) {
    const members = type.entryTypes.map((member, at) =>
      vectorValues(bindings.struct_vector_get_child(vector, at), member, count),
    );
    return each((row) =>
      duckdb.structValue(Object.fromEntries(memberNames(type).map((name, at) => [name, members[at][row]]))),
    );
  }
  return duckdb.DuckDBVector.create(vector, count, type).toArray();
}

/** The members of `(1, 2)` have no names, and are called after their places. */
export function memberNames({ entryNames }: DuckDBStructType): string[] {
  return entryNames.map((name, at) => name || String(at + 1));
}

function convert(value: DuckDBValue, type: DuckDBType, leaf: LeafConverter): Value {
  if (value === null) return null;
  if (typeof value !== 'object') return leaf(value, type);
  if ('items' in value && 'valueType' in type) return value.items.map((item) => convert(item, type.valueType, leaf));
  if (value instanceof duckdb.DuckDBStructValue && type instanceof duckdb.DuckDBStructType) {
    return Object.fromEntries(
      memberNames(type).map((name, at) => [name, convert(value.entries[name] ?? null, type.entryTypes[at], leaf)]),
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
const nativeLeaf: LeafConverter = (value) => {
  if (typeof value !== 'object') return value;
  if (value instanceof duckdb.DuckDBBlobValue) return new Uint8Array(value.bytes);
  const micros = value instanceof duckdb.DuckDBDateValue ? BigInt(value.days) * MICROS_PER_DAY : microsOf(value);
  const date = micros === undefined ? undefined : dateOfMicros(micros);
  if (date && !Number.isNaN(date.getTime())) return date;
  return value instanceof duckdb.DuckDBDateValue ? dateText(value.days) : String(value);
};

export function rowObjects(chunks: readonly ResultChunk[], { columns, types }: ResultSchema): Record<string, Value>[] {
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
