/** Parquet's PLAIN encoding. Here and in the other encodings, no value of a column is NULL. */

import type { ColumnType } from '../../../schemas/column-types.js';
import { allocateColumn, type Column, wordsPerValue } from '../../../src/columns/column.js';
import { copyWords, WORD_EXCESS, WORDWISE_BYTES_MAX } from '../../../src/columns/word-view.js';
import type { ByteSink } from '../byte-sink.js';
import type { ByteSource } from '../byte-source.js';
import { FIXED_BYTES, physicalOf } from '../column-types.js';
import { Physical } from '../structures.js';
import { narrowAt, pack } from './bit-packing.js';

export function writePlain(sink: ByteSink, column: Column): void {
  const { type, words, length } = column;
  const [physical, width] = [physicalOf(type), wordsPerValue(type)];
  if (physical === Physical.Boolean) pack(sink, words, 0, length, 1);
  else if (physical === Physical.ByteArray) writeTexts(sink, column);
  else if (physical === Physical.FixedBytes) writeBigEndian(sink, column, width);
  else if (physical === Physical.Int32 && width > 1)
    for (let row = 0; row < length; row++) sink.uint32(words[row * width]);
  else sink.append(words);
}

function writeTexts(sink: ByteSink, { words, bytes, length }: Column): void {
  let at = sink.claim(4 * length + words[length] - words[0] + WORD_EXCESS);
  const [target, source] = [sink.view, new DataView(bytes.buffer, bytes.byteOffset, bytes.length)];
  for (let row = 0; row < length; row++) {
    const start = words[row] | 0;
    const end = words[row + 1] | 0;
    target.setInt32(at, end - start, true);
    if (end - start > WORDWISE_BYTES_MAX || end + WORD_EXCESS > bytes.length)
      bytes.copy(sink.bytes, at + 4, start, end);
    else copyWords(source, start, end, target, at + 4);
    at += 4 + end - start;
  }
  sink.length = at;
}

function writeBigEndian(sink: ByteSink, { words, length }: Column, width: number): void {
  let at = sink.claim(FIXED_BYTES * length);
  for (let row = 0; row < length; row++)
    for (let word = 3; word >= 0; word--, at += 4)
      sink.view.setUint32(at, word < width ? words[row * width + word] : 0);
}

export function readPlain(source: ByteSource, type: ColumnType, length: number): Column {
  const [physical, width] = [physicalOf(type), wordsPerValue(type)];
  const column = allocateColumn(type, length);
  const [{ words, valid }, { view, at }] = [column, source];
  valid.fill(1);
  if (physical === Physical.ByteArray) return { ...column, bytes: Buffer.from(joinTexts(source, words)) };
  if (physical === Physical.Boolean) for (let row = 0; row < length; row++) words[row] = narrowAt(view, at, row, 1);
  else if (physical === Physical.FixedBytes) readBigEndian(source, column, width);
  else if (physical === Physical.Int32 && width > 1) readWidening(source, column);
  else new Uint8Array(words.buffer).set(source.bytes.subarray(at, at + words.byteLength));
  return column;
}

/**
 * Moves texts together at the start of the source's own bytes, over their lengths, and fills in their offsets. The first
 * `skipped` are left empty.
 */
export function joinTexts({ bytes, view, at: first }: ByteSource, offsets: Uint32Array, skipped = 0): Buffer {
  let at = first | 0;
  for (let row = 0; row < skipped; row++) at = (at + 4 + view.getInt32(at, true)) | 0;
  offsets.fill(0, 0, skipped + 1);
  let joined = 0;
  for (let row = skipped + 1; row < offsets.length; row++) {
    const length = view.getInt32(at, true);
    if (length > WORDWISE_BYTES_MAX) bytes.copyWithin(joined, at + 4, at + 4 + length);
    else copyWords(view, at + 4, at + 4 + length, view, joined);
    at = (at + 4 + length) | 0;
    joined = (joined + length) | 0;
    offsets[row] = joined;
  }
  return bytes.subarray(0, joined);
}

function readBigEndian({ view, at }: ByteSource, { words, length }: Column, width: number): void {
  for (let row = 0; row < length; row++)
    for (let word = 0; word < width; word++)
      words[row * width + word] = view.getUint32(at + FIXED_BYTES * (row + 1) - 4 * (word + 1));
}

function readWidening(source: ByteSource, { words, length }: Column): void {
  for (let row = 0; row < length; row++) {
    words[2 * row] = source.uint32();
    words[2 * row + 1] = words[2 * row] >> 31;
  }
}
