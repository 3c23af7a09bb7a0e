import type { ByteColumn } from '../types.js';
import { Dictionary } from './dictionary.js';
import { upTo } from './sort-rows.js';

/** The distinct tuples of a page, in order. */
export interface SortedKeys {
  readonly count: number;
  readonly dictionaries: readonly Dictionary[];
  /** For each part, its width if it holds numbers, or 0. */
  readonly widths: Uint8Array;
  /** For each part, the rank of each key's value. */
  readonly ranks: readonly Int32Array[];
  /** For each key, the first part in which it differs from the key before it. */
  readonly firstChange: Uint8Array;
  /** For each part, how many distinct tuples there are up to and including that part. */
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

/** A key that changes in no part repeats the one before it. */
function dropRepeats(items: Int32Array | Uint8Array, firstChange: Uint8Array, partCount: number): void {
  for (let key = 0, kept = 0; key < items.length; key++) if (firstChange[key] < partCount) items[kept++] = items[key];
}

function tally(values: Uint8Array, valueCount: number): Int32Array {
  const counts = new Int32Array(valueCount);
  for (let at = 0; at < values.length; at++) counts[values[at]]++;
  return counts;
}

/** A stable counting sort, so sorting by each part from the last to the first orders whole tuples. */
function sortByRank(rows: Int32Array, { rankOfRow, count }: Dictionary): Int32Array {
  const positions = new Int32Array(count + 1);
  for (let row = 0; row < rows.length; row++) positions[rankOfRow[row] + 1]++;
  for (let rank = 1; rank < count; rank++) positions[rank] += positions[rank - 1];
  const sorted = new Int32Array(rows.length);
  for (let index = 0; index < rows.length; index++) sorted[positions[rankOfRow[rows[index]]]++] = rows[index];
  return sorted;
}

function gather(ranks: Int32Array, rows: Int32Array): Int32Array {
  const gathered = new Int32Array(rows.length);
  for (let key = 0; key < rows.length; key++) gathered[key] = ranks[rows[key]];
  return gathered;
}
