import { type Rows, wordsPerValue } from './column.js';

/** The size of some string, json and binary values once they are decoded. */
export interface TextSize {
  /** The bytes of all of them together. */
  readonly byteCount: number;
  /** The bytes of the longest one. */
  readonly longestBytes: number;
}

export function textSizeOf({ count, columns }: Rows): TextSize {
  let byteCount = 0;
  let longestBytes = 0;
  for (const { type, words: offsets } of columns) {
    if (wordsPerValue(type) > 0) continue;
    byteCount += offsets[count] - offsets[0];
    for (let row = 0; row < count; row++) longestBytes = Math.max(longestBytes, offsets[row + 1] - offsets[row]);
  }
  return { byteCount, longestBytes };
}
