/**
 * Moves whole vectors from DuckDB into typed arrays.
 *
 * A string in a vector is the C API's `duckdb_string_t`, 16 bytes: a 32-bit length, then either the text itself (up to
 * 12 bytes, padded with zeros), or its first 4 bytes and a 64-bit pointer. A call into DuckDB costs 300 to 900 ns, more
 * than all our other work on a value, so strings are moved many to a call.
 */

import type { Vector } from '@duckdb/node-bindings';
import { type Column, TWO_TO_32, wordsPerValue } from '../../src/columns/column.js';
import { WORDWISE_BYTES_MAX } from '../../src/columns/word-view.js';
import { bindings } from './api.js';

const STRING_BYTES = 16;
const INLINE_BYTES_MAX = 12;
/** Strings this close are read in one call. The gap is far less than a memory page, so its bytes are safe to read. */
const GAP_BYTES_MAX = 64;

/** Some values of a vector. The functions here number them from 0. */
export interface VectorRange {
  readonly vector: Vector;
  readonly start: number;
  readonly count: number;
  /** The values' row numbers, if they are not the consecutive rows from `start`. */
  readonly rows?: Uint32Array;
}

/** The number, in the vector, of one of the range's values. */
export function rowOf({ start, rows }: VectorRange, at: number): number {
  return rows ? rows[at] : start + at;
}

/** How many of the vector's rows it takes to cover the range. */
export function endOf({ start, count, rows }: VectorRange): number {
  return rows ? rows.reduce((end, row) => Math.max(end, row + 1), 0) : start + count;
}

function viewData(range: VectorRange, valueBytes: number): Uint8Array {
  const { vector, start, count, rows } = range;
  if (count === 0) return new Uint8Array();
  const data = bindings.vector_get_data(vector, valueBytes * endOf(range));
  if (!rows) return data.subarray(valueBytes * start);
  const picked = new Uint8Array(valueBytes * count);
  for (const [at, row] of rows.entries())
    picked.set(data.subarray(valueBytes * row, valueBytes * (row + 1)), valueBytes * at);
  return picked;
}

/** A copy of values that each take this many bytes. */
export function readData(range: VectorRange, valueBytes: number): Uint8Array<ArrayBuffer> {
  return new Uint8Array(viewData(range, valueBytes));
}

/** The values as words in DuckDB's own memory. The view does not keep its chunk alive, so it must not be kept. */
export function viewWords(range: VectorRange, valueBytes: number): Uint32Array {
  const { buffer, byteOffset, length } = viewData(range, valueBytes);
  return new Uint32Array(buffer, byteOffset, length / 4);
}

/** One bit for each row, set where it is not NULL, as in Arrow. Undefined if no row is NULL. */
export function readValidity(range: VectorRange): Uint8Array | undefined {
  const { vector, start, count, rows } = range;
  const bytesFor = (rowCount: number) => 8 * Math.ceil(rowCount / 64);
  const bits: Uint8Array | null = count === 0 ? null : bindings.vector_get_validity(vector, bytesFor(endOf(range)));
  if (!bits) return undefined;
  if (start === 0 && !rows) return new Uint8Array(bits);
  const shifted = new Uint8Array(bytesFor(count));
  for (let row = 0; row < count; row++) if (isValid(bits, rowOf(range, row))) shifted[row >>> 3] |= 1 << (row & 7);
  return shifted;
}

export function isValid(validity: Uint8Array | undefined, row: number): boolean {
  return !validity || (validity[row >>> 3] & (1 << (row & 7))) !== 0;
}

/** Returns the running total of the rows' text bytes, with one more entry for the end. It reads only their lengths. */
export function textBytesBefore(range: VectorRange): Float64Array {
  const [words, validity] = [viewWords(range, STRING_BYTES), readValidity(range)];
  const sums = new Float64Array(range.count + 1);
  for (let row = 0; row < range.count; row++) sums[row + 1] = sums[row] + (isValid(validity, row) ? words[4 * row] : 0);
  return sums;
}

export function readStrings(
  range: VectorRange,
  validity: Uint8Array | undefined,
): { offsets: Uint32Array; bytes: Buffer } {
  const { count } = range;
  const words = viewWords(range, STRING_BYTES);
  const offsets = new Uint32Array(count + 1);
  for (let row = 0; row < count; row++) offsets[row + 1] = offsets[row] + (isValid(validity, row) ? words[4 * row] : 0);
  // An inline string is copied as three words, whatever its length, and the next string overwrites the excess.
  const bytes = Buffer.allocUnsafeSlow(offsets[count] + INLINE_BYTES_MAX);
  const target = new DataView(bytes.buffer);
  let run: Run | undefined;
  for (let row = 0; row < count; row++) {
    const at = offsets[row];
    const length = offsets[row + 1] - at;
    if (length <= INLINE_BYTES_MAX) {
      target.setUint32(at, words[4 * row + 1], true);
      target.setUint32(at + 4, words[4 * row + 2], true);
      target.setUint32(at + 8, words[4 * row + 3], true);
      continue;
    }
    const address = addressOf(words, row);
    if (!run || address < run.address || address + length > run.address + run.bytes.length)
      run = runFrom(words, offsets, row);
    copyLong(run, (address - run.address) | 0, length | 0, bytes, target, at);
  }
  return { offsets, bytes: bytes.subarray(0, offsets[count]) };
}

/** A stretch of DuckDB's memory that holds the text of several strings. */
interface Run {
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly view: DataView;
}

/** Keeps a pointer's low 53 bits, which a double holds exactly. The top byte may be a tag, not part of the address. */
function addressOf(words: Uint32Array, row: number): number {
  return (words[4 * row + 3] & 0x001f_ffff) * TWO_TO_32 + words[4 * row + 2];
}

function runFrom(words: Uint32Array, offsets: Uint32Array, first: number): Run {
  const address = addressOf(words, first);
  let end = address;
  for (let row = first; row < offsets.length - 1; row++) {
    const length = offsets[row + 1] - offsets[row];
    if (length <= INLINE_BYTES_MAX) continue;
    const next = addressOf(words, row);
    if (next < end || next > end + GAP_BYTES_MAX) break;
    end = next + length;
  }
  const bytes = bindings.get_data_from_pointer(
    words.buffer as ArrayBuffer,
    words.byteOffset + STRING_BYTES * first + 8,
    end - address,
  );
  return { address, bytes, view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length) };
}

/** Copies a string of over 12 bytes. The last four-byte step may overlap the one before, so as not to overrun. */
function copyLong(run: Run, start: number, length: number, bytes: Buffer, target: DataView, at: number): void {
  if (length > WORDWISE_BYTES_MAX) {
    bytes.set(run.bytes.subarray(start, start + length), at);
    return;
  }
  const { view } = run;
  for (let done = 0; done < length - 4; done += 4) target.setInt32(at + done, view.getInt32(start + done, true), true);
  target.setInt32(at + length - 4, view.getInt32(start + length - 4, true), true);
}

/** Copies a vector into a column. The vector's type must be the `memorySql` of the column's type. */
export function readColumn(vector: Vector, type: Column['type'], length: number): Column {
  const range = { vector, start: 0, count: length };
  const validity = readValidity(range);
  const valid = new Uint8Array(length).fill(1);
  if (validity) for (let row = 0; row < length; row++) valid[row] = Number(isValid(validity, row));
  const width = wordsPerValue(type);
  if (width > 0)
    return {
      type,
      length,
      valid,
      words: new Uint32Array(readData(range, 4 * width).buffer),
      bytes: Buffer.alloc(0),
    };
  const { offsets, bytes } = readStrings(range, validity);
  return { type, length, valid, words: offsets, bytes };
}
