/** Packs integers of one bit width side by side, from the lowest bit up. */
import type { ByteSink } from '../byte-sink.js';

/** The bits that a value below 2^53 needs. */
export function widthOf(value: number): number {
  return value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
}

/** Each value must fit the width, which is at most 32. The last byte is filled with zeros. */
export function pack(sink: ByteSink, values: ArrayLike<number>, start: number, end: number, width: number): void {
  let at = sink.claim(Math.ceil(((end - start) * width) / 8));
  const { view } = sink;
  let word = 0;
  let used = 0;
  for (let index = start; index < end; index++) {
    const value = values[index] | 0;
    word |= value << used;
    used += width;
    if (used < 32) continue;
    view.setInt32(at, word, true);
    at += 4;
    used -= 32;
    word = (value >>> 1) >>> (width - used - 1);
  }
  for (; used > 0; used -= 8, word >>>= 8) view.setUint8(at++, word);
}

/** Like `pack`, for widths from 33 to 53. The number of values must be a multiple of 32. */
export function packWide(sink: ByteSink, values: Float64Array, start: number, end: number, width: number): void {
  let at = sink.claim(((end - start) * width) / 8);
  const { view } = sink;
  const highWidth = width - 32;
  let word = 0;
  let used = 0;
  for (let index = start; index < end; index++) {
    const low = values[index] | 0;
    const high = (values[index] / 2 ** 32) | 0;
    view.setInt32(at, word | (low << used), true);
    at += 4;
    word = ((low >>> 1) >>> (31 - used)) | (high << used);
    used += highWidth;
    if (used < 32) continue;
    view.setInt32(at, word, true);
    at += 4;
    used -= 32;
    word = high >>> (highWidth - used);
  }
}

/** The most bits that `narrowAt` can read at once. */
export const NARROW_MAX = 25;

/** Reads the packed value that begins `bit` bits after the byte at `start`. */
export function narrowAt(view: DataView, start: number, bit: number, mask: number): number {
  return (view.getInt32(start + (bit >>> 3), true) >>> (bit & 7)) & mask;
}
