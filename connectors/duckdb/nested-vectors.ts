/** Finds the values that belong to a range of rows in the child vectors of lists, arrays and structs. */
import type { DuckDBListType, DuckDBMapType } from '@duckdb/node-api';
import { bindings, duckdb } from './api.js';
import { isValid, readValidity, type VectorRange, viewWords } from './vectors.js';

/** A list is two 64-bit numbers: the index of its first item in the child vector, and its length. */
const LIST_BYTES = 16;

export interface Lists {
  readonly items: VectorRange;
  /** Where each row's list starts in `items`, and where the last one ends. A NULL list is empty. */
  readonly offsets: Int32Array;
}

/** The lists' items, one list after another. In the child vector, lists may share items, as those of a constant do. */
export function listsOf(range: VectorRange): Lists {
  const [entries, validity] = [viewWords(range, LIST_BYTES), readValidity(range)];
  const offsets = new Int32Array(range.count + 1);
  let start: number | undefined;
  let isConsecutive = true;
  for (let row = 0; row < range.count; row++) {
    const length = isValid(validity, row) ? entries[4 * row + 2] : 0;
    if (length > 0) {
      start ??= entries[4 * row];
      isConsecutive &&= entries[4 * row] === start + offsets[row];
    }
    offsets[row + 1] = offsets[row] + length;
  }
  const items = {
    vector: bindings.list_vector_get_child(range.vector),
    start: start ?? 0,
    count: offsets[range.count],
  };
  if (isConsecutive) return { items, offsets };

  const rows = new Uint32Array(items.count);
  for (let row = 0; row < range.count; row++)
    for (let at = offsets[row]; at < offsets[row + 1]; at++) rows[at] = entries[4 * row] + at - offsets[row];
  return { items: { ...items, rows }, offsets };
}

/** The items of arrays that each have this length. */
export function arrayItemsOf({ vector, start, count, rows }: VectorRange, length: number): VectorRange {
  const items = { vector: bindings.array_vector_get_child(vector), start: start * length, count: count * length };
  if (!rows) return items;
  const rowOfItem = (_: unknown, at: number) => rows[Math.floor(at / length)] * length + (at % length);
  return { ...items, rows: Uint32Array.from({ length: items.count }, rowOfItem) };
}

export function memberOf(range: VectorRange, at: number): VectorRange {
  return { ...range, vector: bindings.struct_vector_get_child(range.vector, at) };
}

/** DuckDB stores a map as a list of structs, each with a key and a value. This gives that list's type. */
export function asListType({ keyType, valueType }: DuckDBMapType): DuckDBListType {
  return duckdb.LIST(duckdb.STRUCT({ key: keyType, value: valueType }));
}
