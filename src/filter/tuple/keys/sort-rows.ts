// Sorts byte strings by a most-significant-digit radix sort, three bytes at a time. Each row's sort *word* holds its
// next three bytes, then the number of bytes it has left (capped at 4). So words order as the values do, and only a run
// of equal words needs sorting on later bytes.
import { keepShape } from '../../keep-shape.js';
import { lowestOne } from '../../parts/bits.js';
import type { ByteColumn } from '../types.js';

const WORD_BYTES = 3;
const LEFT_BITS = 3;
const CONTINUES = WORD_BYTES + 1;
const DIGIT_BITS_MAX = 12;
const INSERTION_ROWS_MAX = 48;
/** The most shared bytes skipped at once. It bounds the wasted scan when only the last row checked differs. */
const SKIP_BYTES_MAX = 128;

/** The entry of `shared` for a row that has the same value as the one before it. */
export const REPEAT = -1;

export interface SortedRows {
  readonly rows: Int32Array;
  /** How many leading bytes each row shares with the one before it, or `REPEAT`. */
  readonly shared: Int32Array;
}

export function sortRows(column: ByteColumn): SortedRows {
  return alreadySorted(column) ?? new RowSorter(column).sort();
}

/** The fast path for a column that is in order, as times mostly are, and the leading column of a merged page. */
function alreadySorted({ bytes, offsets }: ByteColumn): SortedRows | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const shared = new Int32Array(Math.max(0, offsets.length - 1));
  for (let row = 1; row < shared.length; row++) {
    const before = offsets[row - 1] | 0;
    const start = offsets[row] | 0;
    const length = (offsets[row + 1] - start) | 0;
    const limit = Math.min(length, start - before);
    let common = 0;
    while (common + 4 <= limit && view.getInt32(before + common, true) === view.getInt32(start + common, true))
      common += 4;
    while (common < limit && bytes[before + common] === bytes[start + common]) common++;
    const order = common < limit ? bytes[start + common] - bytes[before + common] : length - (start - before);
    if (order < 0) return undefined;
    shared[row] = order === 0 ? REPEAT : common;
  }
  return { rows: upTo(shared.length), shared };
}

export function upTo(count: number): Int32Array {
  const indexes = new Int32Array(count);
  for (let index = 0; index < count; index++) indexes[index] = index;
  return indexes;
}

class RowSorter {
  private readonly bytes: Uint8Array;
  private readonly view: DataView;
  private readonly offsets: Uint32Array;
  private readonly rows: Int32Array;
  private readonly words: Int32Array;
  private readonly shared: Int32Array;
  private readonly spareRows: Int32Array;
  private readonly spareWords: Int32Array;
  private readonly cursors = new Int32Array(1 << DIGIT_BITS_MAX);
  /** A stack of from, to and depth for each run that is still unsorted. Recursion would overflow on long values. */
  private readonly pending: number[] = [];

  constructor({ bytes, offsets }: ByteColumn) {
    keepShape(this);
    const count = Math.max(0, offsets.length - 1);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.offsets = offsets;
    this.rows = upTo(count);
    this.words = new Int32Array(count);
    this.shared = new Int32Array(count);
    this.spareRows = new Int32Array(count);
    this.spareWords = new Int32Array(count);
  }

  sort(): SortedRows {
    const { rows, shared, pending } = this;
    if (rows.length > 1) pending.push(0, rows.length, 0);
    while (pending.length > 0) {
      const known = pending.pop() as number;
      const to = pending.pop() as number;
      const from = pending.pop() as number;
      if (known > 0) this.prefetch(from, to, known);
      const depth = known + this.commonBytes(from, to, known);
      const varying = this.loadWords(from, to, depth);
      if (to - from <= INSERTION_ROWS_MAX) this.insertionSort(from, to);
      else if (!this.isSorted(from, to)) this.radixSort(from, to, varying);
      this.splitRuns(from, to, depth);
    }
    return { rows, shared };
  }

  /** Loads a run's scattered rows into the CPU cache. The loop has no branch on them, so the reads overlap. */
  private prefetch(from: number, to: number, depth: number): void {
    const { bytes, offsets, rows, words } = this;
    for (let index = from; index < to; index++) words[index] = bytes[offsets[rows[index]] + depth];
  }

  /** The number of bytes from `depth` on that all these rows share, up to `SKIP_BYTES_MAX`. */
  private commonBytes(from: number, to: number, depth: number): number {
    const { bytes, view, offsets, rows } = this;
    const first = offsets[rows[from]] + depth;
    let common = Math.min(SKIP_BYTES_MAX, offsets[rows[from] + 1] - first);
    for (let index = to - 1; index > from && common > 0; index--) {
      const start = offsets[rows[index]] + depth;
      const limit = Math.min(common, offsets[rows[index] + 1] - start);
      common = 0;
      while (common + 4 <= limit && view.getInt32(first + common, true) === view.getInt32(start + common, true)) {
        common += 4;
      }
      while (common < limit && bytes[first + common] === bytes[start + common]) common++;
    }
    return common;
  }

  /** Fills in each row's sort word at `depth`, and returns a mask of the bits in which the words differ. */
  private loadWords(from: number, to: number, depth: number): number {
    const { bytes, view, offsets, rows, words } = this;
    let varying = 0;
    for (let index = from; index < to; index++) {
      const start = offsets[rows[index]] + depth;
      const left = offsets[rows[index] + 1] - start;
      if (left >= CONTINUES) {
        words[index] = ((view.getUint32(start) >>> 8) << LEFT_BITS) | CONTINUES;
      } else {
        let word = 0;
        for (let at = 0; at < left; at++) word |= bytes[start + at] << (16 - 8 * at);
        words[index] = (word << LEFT_BITS) | left;
      }
      varying |= words[index] ^ words[from];
    }
    return varying;
  }

  private isSorted(from: number, to: number): boolean {
    const { words } = this;
    for (let index = from + 1; index < to; index++) if (words[index] < words[index - 1]) return false;
    return true;
  }

  private insertionSort(from: number, to: number): void {
    const { rows, words } = this;
    for (let index = from + 1; index < to; index++) {
      const word = words[index];
      const row = rows[index];
      let at = index;
      for (; at > from && words[at - 1] > word; at--) {
        words[at] = words[at - 1];
        rows[at] = rows[at - 1];
      }
      words[at] = word;
      rows[at] = row;
    }
  }

  /** Sorts a run by the `varying` bits of its words, in as few passes as it can with about one counter a row. */
  private radixSort(from: number, to: number, varying: number): void {
    const { rows, words, spareRows, spareWords, cursors } = this;
    const endBit = 32 - Math.clz32(varying);
    const bitCount = endBit - lowestOne(varying);
    const passCount = Math.ceil(bitCount / Math.min(DIGIT_BITS_MAX, 32 - Math.clz32(to - from)));
    const digitBits = Math.ceil(bitCount / passCount);
    const mask = (1 << digitBits) - 1;
    for (let shift = lowestOne(varying); shift < endBit; shift += digitBits) {
      spareRows.set(rows.subarray(from, to), from);
      spareWords.set(words.subarray(from, to), from);
      cursors.fill(0, 0, mask + 1);
      for (let index = from; index < to; index++) cursors[(words[index] >> shift) & mask]++;
      for (let digit = 0, cursor = from; digit <= mask; digit++) {
        const count = cursors[digit];
        cursors[digit] = cursor;
        cursor = (cursor + count) | 0;
      }
      for (let index = from; index < to; index++) {
        const word = spareWords[index];
        const at = cursors[(word >> shift) & mask]++;
        rows[at] = spareRows[index];
        words[at] = word;
      }
    }
  }

  private splitRuns(from: number, to: number, depth: number): void {
    const { words, shared, pending } = this;
    const leftMask = (1 << LEFT_BITS) - 1;
    for (let start = from, end = from + 1; start < to; start = end++) {
      const word = words[start];
      for (; end < to && words[end] === word; end++) shared[end] = REPEAT;
      if (end - start > 1 && (word & leftMask) === CONTINUES) pending.push(start, end, depth + WORD_BYTES);
      if (end === to) break;
      const equalBytes = (Math.clz32((word ^ words[end]) >>> LEFT_BITS) >>> 3) - 1;
      shared[end] = depth + Math.min(equalBytes, word & leftMask);
    }
  }
}
