/** Parquet's RLE encoding, for NULL flags and dictionary indexes. A block is one run, and zstd shrinks repeats. */
import type { ByteSink } from '../byte-sink.js';
import type { ByteSource } from '../byte-source.js';
import { narrowAt, pack } from './bit-packing.js';

const GROUP_LENGTH = 8;

/** Writes one run: a value that repeats, or else all the values packed. */
export function writeRun(sink: ByteSink, values: Uint8Array | Int32Array, width: number): void {
  const { length } = values;
  if (length === 0) return;
  let same = 1;
  while (same < length && values[same] === values[0]) same++;
  if (same === length) {
    sink.varint(2 * length);
    pack(sink, values, 0, 1, width);
    return;
  }
  const groupCount = Math.ceil(length / GROUP_LENGTH);
  sink.varint(2 * groupCount + 1);
  const end = sink.length + groupCount * width;
  pack(sink, values, 0, length, width);
  while (sink.length < end) sink.byte(0);
}

/** Fills `values` from the start of a run, and passes over all of it. */
export function readRun(source: ByteSource, values: Uint8Array | Int32Array, width: number): void {
  if (values.length === 0) return;
  const header = source.varint();
  const { view } = source;
  const mask = (1 << width) - 1;
  if (header % 2 === 0) {
    values.fill(narrowAt(view, source.take(Math.ceil(width / 8)), 0, mask));
    return;
  }
  const start = source.take((header >>> 1) * width);
  for (let index = 0; index < values.length; index++) values[index] = narrowAt(view, start, index * width, mask);
}
