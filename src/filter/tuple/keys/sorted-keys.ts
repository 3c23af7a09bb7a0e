import type { ByteColumn } from '../types.js';
import { Dictionary } from './dictionary.js';
import { upTo } from './sort-rows.js';

/** The keys of a tuple filter: a page's distinct tuples, in order. Each column of a tuple is called a *part*. */
export interface SortedKeys {
  readonly count: number;
  readonly dictionaries: readonly Dictionary[];
  /** For each part, its width if it holds numbers, or 0. */
  readonly widths: Uint8Array;
  /** For each part, the rank of each key's value. */
  readonly ranks: readonly Int32Array[];
  /** For each key, the first part in which it differs from the key before it. */
  readonly firstChange: Uint8Array;
  /** For each part, the number of distinct tuples if the later parts are ignored. */
  readonly prefixCounts: readonly number[];
}

export function sortKeys(parts: readonly ByteColumn[]): SortedKeys {
  const dictionaries = parts.map((column) => new Dictionary(column));
  const widths = Uint8Array.from(dictionaries, (dictionary) => dictionary.numberWidth);
  if (parts.length === 1) {
    const { count } = dictionaries[0];
    const firstChange = new Uint8Array(count);
    return { count, dictionaries, widths, ranks: [upTo(count)], firstChange, prefixCounts: [count] };
  }
  const rows = dictionaries.slice(0, -1).reduceRight(sortByRank, dictionaries[parts.length - 1].rows);
  const ranks = dictionaries.map(({ rankOfRow }) => gather(rankOfRow, rows));
  const firstChange = new Uint8Array(rows.length).fill(parts.length);
  for (let part = parts.length - 1; part >= 0; part--) markChanges(ranks[part], part, firstChange);
  const changes = tally(firstChange, parts.length + 1);
  const count = rows.length - changes[parts.length];
  if (count < rows.length) for (const items of [...ranks, firstChange]) dropRepeats(items, firstChange, parts.length);
  return {
    count,
    dictionaries,
    widths,
    ranks: ranks.map((each) => each.subarray(0, count)),
    firstChange: firstChange.subarray(0, count),
    prefixCounts: parts.map((_, part) => changes.subarray(0, part + 1).reduce((sum, added) => sum + added)),
  };
}

function markChanges(ranks: Int32Array, part: number, firstChange: Uint8Array): void {
  for (let key = 0, previous = -1; key < ranks.length; previous = ranks[key++])
    firstChange[key] += (part - firstChange[key]) & -(ranks[key] !== previous);
}

/** Compacts `items` in place, dropping those of keys that differ in no part from the key before. */
function dropRepeats(items: Int32Array | Uint8Array, firstChange: Uint8Array, partCount: number): void {
  for (let key = 0, kept = 0; key < items.length; key++) if (firstChange[key] < partCount) items[kept++] = items[key];
}

function tally(values: Uint8Array, valueCount: number): Int32Array {
  const counts = new Int32Array(valueCount);
  for (let at = 0; at < values.length; at++) counts[values[at]]++;
  return counts;
}

/** Sorts rows by one part with a stable counting sort. Doing so from the last part to the first orders whole tuples. */
function sortByRank(rows: Int32Array, { rankOfRow, count }: Dictionary): Int32Array {
  const cursors = new Int32Array(count + 1);
  for (let row = 0; row < rows.length; row++) cursors[rankOfRow[row] + 1]++;
  for (let rank = 1; rank < count; rank++) cursors[rank] += cursors[rank - 1];
  const sorted = new Int32Array(rows.length);
  for (let index = 0; index < rows.length; index++) sorted[cursors[rankOfRow[rows[index]]]++] = rows[index];
  return sorted;
}

function gather(ranks: Int32Array, rows: Int32Array): Int32Array {
  const gathered = new Int32Array(rows.length);
  for (let key = 0; key < rows.length; key++) gathered[key] = ranks[rows[key]];
  return gathered;
}
