/**
 * Moves whole vectors from DuckDB into typed arrays.
 *
 * A string in a vector is the C API's `duckdb_string_t`, 16 bytes: a 32-bit length, then either the text itself (up to
 * 12 bytes, padded with zeros), or its first 4 bytes and a 64-bit pointer. A call into DuckDB costs 300 to 900 ns, more
 * than all our other work on a value, so strings are moved many to a call.
 */
import type { Vector } from '@duckdb/node-bindings';
import { type Column, copyBytes, TWO_TO_32, wordsPerValue } from '../../src/columns/column.js';
import { bindings } from './api.js';

const STRING_BYTES = 16;
const INLINE_BYTES_MAX = 12;
/** Far less than a page of memory, so the bytes between two strings this close are mapped as well. */
const GAP_BYTES_MAX = 64;

/** The vector's first bytes, in memory of our own. */
export function readData(vector: Vector, byteCount: number): Uint8Array<ArrayBuffer> {
  return new Uint8Array(byteCount === 0 ? [] : bindings.vector_get_data(vector, byteCount));
}

/** One bit for each row, set where it is not NULL, as in Arrow. Undefined if no row is NULL. */
export function readValidity(vector: Vector, count: number): Uint8Array | undefined {
  const bits: Uint8Array | null = count === 0 ? null : bindings.vector_get_validity(vector, 8 * Math.ceil(count / 64));
  return bits ? new Uint8Array(bits) : undefined;
}

export function isValid(validity: Uint8Array | undefined, row: number): boolean {
  return !validity || (validity[row >>> 3] & (1 << (row & 7))) !== 0;
}

export function readStrings(
  vector: Vector,
  count: number,
  validity: Uint8Array | undefined,
): { offsets: Uint32Array; bytes: Buffer } {
  const { buffer } = readData(vector, STRING_BYTES * count);
  const [raw, words] = [Buffer.from(buffer), new Uint32Array(buffer)];
  const offsets = new Uint32Array(count + 1);
  for (let row = 0; row < count; row++) offsets[row + 1] = offsets[row] + (isValid(validity, row) ? words[4 * row] : 0);
  const bytes = Buffer.allocUnsafeSlow(offsets[count]);
  const lengthOf = (row: number) => offsets[row + 1] - offsets[row];
  // The top byte of a pointer may be a tag. Without it an address is exact in a double.
  const addressOf = (row: number) => (words[4 * row + 3] & 0x001f_ffff) * TWO_TO_32 + words[4 * row + 2];

  let run: Buffer | undefined;
  let runStart = 0;
  for (let row = 0; row < count; row++) {
    const length = lengthOf(row);
    if (length <= INLINE_BYTES_MAX) {
      copyBytes(raw, STRING_BYTES * row + 4, STRING_BYTES * row + 4 + length, bytes, offsets[row]);
      continue;
    }
    const address = addressOf(row);
    if (!run || address < runStart || address + length > runStart + run.length) {
      let runEnd = address + length;
      for (let next = row + 1; next < count; next++) {
        if (lengthOf(next) <= INLINE_BYTES_MAX) continue;
        if (addressOf(next) < runEnd || addressOf(next) > runEnd + GAP_BYTES_MAX) break;
        runEnd = addressOf(next) + lengthOf(next);
      }
      const view = bindings.get_data_from_pointer(buffer, STRING_BYTES * row + 8, runEnd - address);
      [run, runStart] = [Buffer.from(view.buffer, view.byteOffset, view.length), address];
    }
    copyBytes(run, address - runStart, address - runStart + length, bytes, offsets[row]);
  }
  return { offsets, bytes };
}

/** A vector whose type is `memoryType` of the column's. */
export function readColumn(vector: Vector, type: Column['type'], length: number): Column {
  const validity = readValidity(vector, length);
  const valid = new Uint8Array(length).fill(1);
  if (validity) for (let row = 0; row < length; row++) valid[row] = Number(isValid(validity, row));
  const width = wordsPerValue(type);
  if (width > 0)
    return {
      type,
      length,
      valid,
      words: new Uint32Array(readData(vector, 4 * width * length).buffer),
      bytes: Buffer.alloc(0),
    };
  const { offsets, bytes } = readStrings(vector, length, validity);
  return { type, length, valid, words: offsets, bytes };
}
