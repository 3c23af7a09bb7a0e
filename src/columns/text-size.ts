import type { TextSize } from '../page.js';
import { type Rows, wordsPerValue } from './column.js';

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
