/** Parquet's PLAIN encoding. The columns given to it must hold no NULLs, which Parquet stores apart from values. */

import type { ColumnType } from '../../../schemas/column-types.js';
import { type Wanted, WHOLE_BLOCK } from '../../../src/columns/block.js';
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
  if (physical === Physical.ByteArray) return { ...column, bytes: Buffer.from(joinTexts(source, words, WHOLE_BLOCK)) };
  if (physical === Physical.Boolean) for (let row = 0; row < length; row++) words[row] = narrowAt(view, at, row, 1);
  else if (physical === Physical.FixedBytes) readBigEndian(source, column, width);
  else if (physical === Physical.Int32 && width > 1) readWidening(source, column);
  else new Uint8Array(words.buffer).set(source.bytes.subarray(at, at + words.byteLength));
  return column;
}

/**
 * Drops the length before each text by moving the texts together in the source's buffer, and fills in `offsets`. Texts
 * before row `start`, or without the four bytes `mark.word` at `mark.offset`, are left empty.
 */
export function joinTexts(
  { bytes, view, at: first }: ByteSource,
  offsets: Uint32Array,
  { start, mark }: Wanted,
): Buffer {
  const [word, offset] = mark ? [mark.word | 0, mark.offset | 0] : [0, -1];
  let joined = 0;
  offsets[0] = 0;
  for (let row = 0, at = first | 0; row < offsets.length - 1; row++) {
    const length = view.getInt32(at, true);
    const text = (at + 4) | 0;
    at = (text + length) | 0;
    if (row >= start && (offset < 0 || (offset + 4 <= length && view.getInt32(text + offset, true) === word))) {
      if (length > WORDWISE_BYTES_MAX) bytes.copyWithin(joined, text, at);
      else copyWords(view, text, at, view, joined);
      joined = (joined + length) | 0;
    }
    offsets[row + 1] = joined;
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
