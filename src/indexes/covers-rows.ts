import type { Column } from '../columns/column.js';
import { wordsPerValue } from '../columns/column.js';
import { tupleKeys, wordKeys } from './index-keys.js';
import type { PageFilter } from './page-filter.js';

/** Whether the filter says "maybe" to the key of every row of the index's columns. */
export function coversRows({ inner }: PageFilter, columns: readonly Column[]): boolean {
  if ('mayContainHalves' in inner) {
    const words = new Uint32Array(wordKeys(columns[0]).buffer);
    for (let at = 0; at < words.length; at += 2)
      if (!inner.mayContainHalves(words[at + 1], words[at], words[at + 1], words[at])) return false;
    return true;
  }
  const parts = tupleKeys(columns);
  const last = columns[columns.length - 1];
  const rows = [...columns[0].valid.keys()].filter((row) => columns[0].valid[row] === 1);
  return rows.every((row, key) => {
    // What stands in for a NULL is not fixed, so a row is sought by its values before the first one.
    const firstNull = columns.findIndex(({ valid }) => valid[row] === 0);
    const values = parts
      .slice(0, firstNull < 0 ? undefined : firstNull)
      .map(({ bytes, offsets }) => bytes.subarray(offsets[key], offsets[key + 1]));
    const lo = values[values.length - 1];
    const isText = wordsPerValue((firstNull < 0 ? last : columns[firstNull - 1]).type) === 0;
    return inner.mayContain({
      equal: values.slice(0, -1),
      lo,
      end: isText ? Buffer.concat([lo, Buffer.of(0)]) : incremented(lo),
    });
  });
}

function incremented(number: Uint8Array): Uint8Array | undefined {
  const next = Uint8Array.from(number);
  for (let at = next.length - 1; at >= 0; at--) if (next[at]++ < 0xff) return next;
  return undefined;
}
