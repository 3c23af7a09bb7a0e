/** DuckDB's results as JavaScript values. */

import type {
  DuckDBDataChunk,
  DuckDBMaterializedResult,
  DuckDBResult,
  DuckDBStructType,
  DuckDBType,
  DuckDBValue,
} from '@duckdb/node-api';
import { floorDivide } from '../../src/integers.js';
import { MICROS_PER_DAY } from '../../src/time/calendar.js';
import { dateText } from '../../src/time/format.js';
import { dateOfMicros } from '../../src/time/precise-date.js';
import { duckdb } from './api.js';
import { reportNativeMemory } from './native-memory.js';
import { arrayItemsOf, asListType, listsOf, memberOf } from './nested-vectors.js';
import { bytesOf, columnOf, type Slice } from './slices.js';
import { endOf, isValid, readStrings, readValidity, rowOf, type VectorRange } from './vectors.js';

export type Value = null | boolean | number | bigint | string | Date | Uint8Array | Value[] | { [name: string]: Value };

export interface ResultColumn {
  /** The column's name. Repeated names are made unique, so that a second `id` is `id:1`. */
  readonly name: string;
  /** The SQL type, such as BIGINT. */
  readonly type: string;
}

export interface ResultSchema {
  readonly columns: readonly ResultColumn[];
  readonly types: readonly DuckDBType[];
}

/** Some rows of a result: in DuckDB's vectors, or in one array a column if we read them without DuckDB. */
export type ResultChunk = Slice | { readonly rowCount: number; readonly values: readonly DuckDBValue[][] };

export interface WholeResult {
  readonly schema: ResultSchema;
  readonly chunks: readonly ResultChunk[];
}

export function resultSchemaOf(result: DuckDBResult): ResultSchema {
  return schemaWith(result.deduplicatedColumnNames(), result.columnTypes());
}

export function schemaWith(names: readonly string[], types: readonly DuckDBType[]): ResultSchema {
  return { types, columns: names.map((name, at) => ({ name, type: types[at].alias ?? String(types[at]) })) };
}

export function wholeOf(result: DuckDBMaterializedResult): WholeResult {
  const schema = resultSchemaOf(result);
  return { schema, chunks: allChunks(result, schema.types) };
}

export function allChunks(
  result: DuckDBMaterializedResult,
  types: readonly DuckDBType[] = result.columnTypes(),
): DuckDBDataChunk[] {
  const chunks = Array.from({ length: result.chunkCount }, (_, at) => result.getChunk(at));
  // Twice the size is reported, since the chunks are copies and the result still holds the rows.
  if (chunks.length > 0) reportNativeMemory(chunks[0], 2 * estimateBytes(result, chunks[0], types));
  return chunks;
}

/** The chunks one at a time, each valid until the next is asked for. */
export function* chunksOfWhole(
  result: DuckDBMaterializedResult,
  types: readonly DuckDBType[],
): Generator<DuckDBDataChunk> {
  for (let at = 0, count = result.chunkCount; at < count; at++) {
    const chunk = result.getChunk(at);
    if (at === 0) reportNativeMemory(result, estimateBytes(result, chunk, types));
    yield chunk;
    chunk.reset();
  }
}

function estimateBytes({ rowCount }: DuckDBMaterializedResult, sample: Slice, types: readonly DuckDBType[]): number {
  return Math.ceil((bytesOf(sample, types) * rowCount) / Math.max(1, sample.rowCount));
}

export function withVectors(chunk: ResultChunk, types: readonly DuckDBType[]): Slice {
  if (!('values' in chunk)) return chunk;
  const filled = duckdb.DuckDBDataChunk.create(types, chunk.rowCount);
  filled.setColumns(chunk.values);
  return filled;
}

/** Converts a DuckDB value that is neither NULL nor a container into the form that the caller wants. */
export type LeafConverter = (value: DuckDBValue, type: DuckDBType) => Value;

export function chunkValues(chunk: ResultChunk, types: readonly DuckDBType[], leaf: LeafConverter): Value[][] {
  return types.map((type, at) => columnValues(chunk, at, type).map((value) => convert(value, type, leaf)));
}

export function columnValues(chunk: ResultChunk, column: number, type: DuckDBType): DuckDBValue[] {
  if ('values' in chunk) return chunk.values[column];
  return vectorValues(columnOf(chunk, column), type);
}

/** DuckDB's own reader of text is slower, and drops a leading U+FEFF. So we read text and its containers ourselves. */
function vectorValues(range: VectorRange, type: DuckDBType): DuckDBValue[] {
  const { count } = range;
  const { DuckDBTypeId: Id } = duckdb;
  const each = (valueAt: (row: number) => DuckDBValue, validity = readValidity(range)) =>
    Array.from({ length: count }, (_, row) => (isValid(validity, row) ? valueAt(row) : null));
  if (count === 0) return [];
  if (type.typeId === Id.VARCHAR) {
    const validity = readValidity(range);
    const { offsets, bytes } = readStrings(range, validity);
    return each((row) => bytes.toString('utf8', offsets[row], offsets[row + 1]), validity);
  }
  if (type.typeId === Id.LIST) {
    const { items, offsets } = listsOf(range);
    const values = vectorValues(items, type.valueType);
    return each((row) => duckdb.listValue(values.slice(offsets[row], offsets[row + 1])));
  }
  if (type.typeId === Id.MAP) {
    const pairs = vectorValues(range, asListType(type));
    const entryOf = (pair: DuckDBValue) =>
      pair instanceof duckdb.DuckDBStructValue ? [{ key: pair.entries.key, value: pair.entries.value }] : [];
    return pairs.map((list) =>
      list instanceof duckdb.DuckDBListValue ? duckdb.mapValue(list.items.flatMap(entryOf)) : null,
    );
  }
  if (type.typeId === Id.ARRAY) {
    const items = vectorValues(arrayItemsOf(range, type.length), type.valueType);
    return each((row) => duckdb.arrayValue(items.slice(row * type.length, (row + 1) * type.length)));
  }
  if (type.typeId === Id.STRUCT) {
    const members = type.entryTypes.map((member, at) => vectorValues(memberOf(range, at), member));
    return each((row) =>
      duckdb.structValue(Object.fromEntries(memberNames(type).map((name, at) => [name, members[at][row]]))),
    );
  }
  return leafValues(range, type);
}

/** The values as DuckDB's own reader gives them. */
export function leafValues(range: VectorRange, type: DuckDBType): DuckDBValue[] {
  if (range.count === 0) return [];
  const reader = duckdb.DuckDBVector.create(range.vector, endOf(range), type);
  const values: DuckDBValue[] = [];
  for (let at = 0; at < range.count; at++) values.push(reader.getItem(rowOf(range, at)));
  return values;
}

/** The names of a struct's members. Those of `(1, 2)` have none, so they are numbered. */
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
  // Each row is a copy of an object that has every name already, so that `__proto__` is set like any other name.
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
