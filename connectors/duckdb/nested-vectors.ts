/** Finds the values that belong to a range of rows in the child vectors of lists, arrays and structs. */
import type { DuckDBListType, DuckDBMapType } from '@duckdb/node-api';
import { bindings, duckdb } from './api.js';
import { isValid, readValidity, type VectorRange, viewWords } from './vectors.js';

/** A list is two 64-bit numbers: the place of its first item in the child vector, and its length. */
const LIST_BYTES = 16;

export interface Lists {
  readonly items: VectorRange;
  /** Where each row's list starts in `items`, and where the last one ends. A NULL list is empty. */
  readonly offsets: Int32Array;
}

/** A result's lists lie one after another, as Arrow needs, because DuckDB copies each chunk before handing it out. */
export function listsOf(range: VectorRange): Lists {
  const [entries, validity] = [viewWords(range, LIST_BYTES), readValidity(range)];
  const offsets = new Int32Array(range.count + 1);
  let start: number | undefined;
  for (let row = 0; row < range.count; row++) {
    const length = isValid(validity, row) ? entries[4 * row + 2] : 0;
    if (length > 0) {
      start ??= entries[4 * row];
      if (entries[4 * row] !== start + offsets[row]) throw new Error('DuckDB returned lists that are not in order.');
    }
    offsets[row + 1] = offsets[row] + length;
  }
  const vector = bindings.list_vector_get_child(range.vector);
  return { items: { vector, start: start ?? 0, count: offsets[range.count] }, offsets };
}

/** The items of arrays that each have this length. */
export function arrayItemsOf({ vector, start, count }: VectorRange, length: number): VectorRange {
  return { vector: bindings.array_vector_get_child(vector), start: start * length, count: count * length };
}

export function memberOf(range: VectorRange, at: number): VectorRange {
  return { ...range, vector: bindings.struct_vector_get_child(range.vector, at) };
}

/** A map has the vectors of a list of keys and values. */
export function asListType({ keyType, valueType }: DuckDBMapType): DuckDBListType {
  return duckdb.LIST(duckdb.STRUCT({ key: keyType, value: valueType }));
}
