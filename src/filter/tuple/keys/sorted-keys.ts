import type { ByteColumn } from '../types.js';
import { Dictionary } from './dictionary.js';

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
  const rows = dictionaries.reduceRight(sortByRank, upTo(dictionaries[0].rankOfRow.length));
  const rankOfRow = dictionaries.map((dictionary) => dictionary.rankOfRow);
  const firstChange = new Uint8Array(rows.length);
  const changes = new Int32Array(parts.length);
  let count = 0;
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    let part = 0;
    while (count > 0 && part < parts.length && rankOfRow[part][row] === rankOfRow[part][rows[count - 1]]) part++;
    if (part === parts.length) continue;
    changes[part]++;
    firstChange[count] = part;
    rows[count++] = row;
  }
  return {
    count,
    dictionaries,
    widths,
    ranks: rankOfRow.map((ranks) => gather(ranks, rows, count)),
    firstChange: firstChange.subarray(0, count),
    prefixCounts: parts.map((_, part) => changes.subarray(0, part + 1).reduce((sum, added) => sum + added)),
  };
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

function gather(ranks: Int32Array, rows: Int32Array, count: number): Int32Array {
  const gathered = new Int32Array(count);
  for (let key = 0; key < count; key++) gathered[key] = ranks[rows[key]];
  return gathered;
}

function upTo(count: number): Int32Array {
  const indexes = new Int32Array(count);
  for (let index = 0; index < count; index++) indexes[index] = index;
  return indexes;
}
