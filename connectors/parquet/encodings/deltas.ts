/**
 * Parquet's DELTA_BINARY_PACKED: the first value, then the steps between values. The steps come in stretches (Parquet's
 * blocks). A stretch holds its least step, and four parts (miniblocks) that pack each step minus that least one.
 *
 * Values are given as distances from the first, which doubles hold exactly while they span less than `SPAN_MAX`.
 */
import type { ByteSink } from '../byte-sink.js';
import type { ByteSource } from '../byte-source.js';
import { NARROW_MAX, narrowAt, pack, packWide, widthOf } from './bit-packing.js';

/** Values must span less than this, so that no step overflows its type. Readers differ in how they handle that. */
export const SPAN_MAX = { int32: 2 ** 30, int64: 2 ** 49 };

const PARTS = 4;
const PART_LENGTH = 64;
const STRETCH_LENGTH = PARTS * PART_LENGTH;
const NARROW_MASK = 2 ** NARROW_MAX - 1;

const steps = new Float64Array(STRETCH_LENGTH);

export function writeDeltas(sink: ByteSink, first: bigint, distances: Float64Array): void {
  sink.varint(STRETCH_LENGTH);
  sink.varint(PARTS);
  sink.varint(distances.length);
  sink.bigZigzag(first);
  for (let start = 1; start < distances.length; start += STRETCH_LENGTH)
    writeStretch(sink, distances, start, Math.min(STRETCH_LENGTH, distances.length - start));
}

function writeStretch(sink: ByteSink, distances: Float64Array, start: number, count: number): void {
  let least = Number.POSITIVE_INFINITY;
  for (let index = 0; index < count; index++) {
    const step = distances[start + index] - distances[start + index - 1];
    steps[index] = step;
    if (step < least) least = step;
  }
  steps.fill(least, count);
  sink.zigzag(least);
  const widthsAt = sink.claim(PARTS);
  for (let part = 0, from = 0; part < PARTS; part++, from += PART_LENGTH) {
    let greatest = 0;
    for (let index = from; index < from + PART_LENGTH; index++) {
      const excess = steps[index] - least;
      steps[index] = excess;
      if (excess > greatest) greatest = excess;
    }
    const width = widthOf(greatest);
    sink.bytes[widthsAt + part] = width;
    if (width > 32) packWide(sink, steps, from, from + PART_LENGTH, width);
    else pack(sink, steps, from, from + PART_LENGTH, width);
  }
}

/** Fills `distances` for the first `count` values, and returns the first value. */
export function readDeltas(source: ByteSource, distances: Float64Array, count: number): bigint {
  // Skips the header: the stretch length and the number of parts, which are always ours, and the number of values.
  for (let field = 0; field < 3; field++) source.varint();
  const first = source.bigZigzag();
  distances[0] = 0;
  for (let start = 1; start < count; ) {
    const least = source.zigzag();
    const widthsAt = source.take(PARTS);
    for (let part = 0; part < PARTS && start < count; part++, start += PART_LENGTH)
      readPart(source, source.bytes[widthsAt + part], least, distances, start, Math.min(count, start + PART_LENGTH));
  }
  return first;
}

function readPart(source: ByteSource, width: number, least: number, out: Float64Array, start: number, end: number) {
  const { view } = source;
  const at = source.take((PART_LENGTH / 8) * width);
  let distance = out[start - 1];
  if (width <= NARROW_MAX) {
    const mask = (1 << width) - 1;
    for (let index = start, bit = 0; index < end; index++, bit += width)
      out[index] = distance += least + narrowAt(view, at, bit, mask);
    return;
  }
  const highMask = (1 << (width - NARROW_MAX)) - 1;
  for (let index = start, bit = 0; index < end; index++, bit += width) {
    const high = narrowAt(view, at, bit + NARROW_MAX, highMask);
    out[index] = distance += least + narrowAt(view, at, bit, NARROW_MASK) + high * (NARROW_MASK + 1);
  }
}
