/** Parquet's PLAIN encoding. Here and in the other encodings, no value of a column is NULL. */
import type { ColumnType } from '../../../schemas/column-types.js';
import { allocateColumn, type Column, copyBytes, wordsPerValue } from '../../../src/columns/column.js';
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
  for (let row = 0; row < length; row++) {
    const byteCount = words[row + 1] - words[row];
    sink.uint32(byteCount);
    const at = sink.claim(byteCount);
    copyBytes(bytes, words[row], words[row + 1], sink.bytes, at);
  }
}

function writeBigEndian(sink: ByteSink, { words, length }: Column, width: number): void {
  let at = sink.claim(FIXED_BYTES * length);
  for (let row = 0; row < length; row++)
    for (let word = 3; word >= 0; word--, at += 4)
      sink.view.setUint32(at, word < width ? words[row * width + word] : 0);
}

export function readPlain(source: ByteSource, type: ColumnType, length: number): Column {
  const [physical, width] = [physicalOf(type), wordsPerValue(type)];
  const column = allocateColumn(type, length, width === 0 ? source.end - source.at : 0);
  const [{ words, valid }, { view, at }] = [column, source];
  valid.fill(1);
  if (physical === Physical.Boolean) for (let row = 0; row < length; row++) words[row] = narrowAt(view, at, row, 1);
  else if (physical === Physical.ByteArray) readTexts(source, column);
  else if (physical === Physical.FixedBytes) readBigEndian(source, column, width);
  else if (physical === Physical.Int32 && width > 1) readWidening(source, column);
  else new Uint8Array(words.buffer).set(source.bytes.subarray(at, at + words.byteLength));
  return column;
}

function readTexts(source: ByteSource, { words, bytes, length }: Column): void {
  for (let row = 0; row < length; row++) {
    const byteCount = source.uint32();
    copyBytes(source.bytes, source.take(byteCount), source.at, bytes, words[row]);
    words[row + 1] = words[row] + byteCount;
  }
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
