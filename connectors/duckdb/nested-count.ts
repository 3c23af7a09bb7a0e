import type { DuckDBType } from '@duckdb/node-api';
import type { Vector } from '@duckdb/node-bindings';
import { bindings, duckdb } from './api.js';
import { asListType } from './nested-vectors.js';
import type { ResultChunk } from './results.js';

/** How many items the lists, arrays and maps hold, at any depth, in the whole chunk that these rows are from. */
export function nestedCount(rows: ResultChunk, types: readonly DuckDBType[]): number {
  if ('values' in rows) return 0;
  const { chunk } = rows;
  const rowCount = bindings.data_chunk_get_size(chunk);
  return types.reduce(
    (sum, type, at) => sum + itemsOf(() => bindings.data_chunk_get_vector(chunk, at), type, rowCount),
    0,
  );
}

/** The vector is asked for only if its type can hold items, which spares the common columns a native call. */
function itemsOf(vectorOf: () => Vector, type: DuckDBType, count: number): number {
  const { DuckDBTypeId: Id } = duckdb;
  if (type.typeId === Id.STRUCT) {
    const member = (at: number) => () => bindings.struct_vector_get_child(vectorOf(), at);
    return type.entryTypes.reduce((sum, each, at) => sum + itemsOf(member(at), each, count), 0);
  }
  if (type.typeId === Id.ARRAY) {
    const size = count * type.length;
    return size + itemsOf(() => bindings.array_vector_get_child(vectorOf()), type.valueType, size);
  }
  if (type.typeId !== Id.LIST && type.typeId !== Id.MAP) return 0;
  const size = bindings.list_vector_get_size(vectorOf());
  const item = (type.typeId === Id.MAP ? asListType(type) : type).valueType;
  return size + itemsOf(() => bindings.list_vector_get_child(vectorOf()), item, size);
}
