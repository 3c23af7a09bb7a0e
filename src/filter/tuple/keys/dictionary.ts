import { keepShape } from '../../keep-shape.js';
import type { ByteColumn } from '../types.js';
import { compare } from './bounds.js';
import { hashBytes } from './hash.js';
import { REPEAT, sortRows } from './sort-rows.js';

/** The widest value that is read as a number, in bytes. Differences between such numbers fit a double's range. */
export const NUMBER_WIDTH_MAX = 64;

const PREFETCH_COUNT = 32;
/** Receives the prefetched bytes, only so that the compiler cannot drop the reads. */
const touched = new Uint8Array(1);

/** The distinct values of one part of the key, in order. A value's index in that order is its *rank*. */
export class Dictionary {
  readonly bytes: Uint8Array;
  /** By rank, where each value starts and ends in `bytes`. */
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  /** By rank, how many leading bytes each value shares with the one before it. */
  readonly shared: Int32Array;
  readonly count: number;
  readonly rankOfRow: Int32Array;
  /** The index of every row, sorted by the row's value. */
  readonly rows: Int32Array;
  /** The width of the values if they are best read as big-endian numbers, and 0 for text. */
  readonly numberWidth: number;
  private cachedHashes: Int32Array | undefined;

  constructor(column: ByteColumn) {
    keepShape(this);
    const { rows, shared } = sortRows(column);
    const starts = new Uint32Array(rows.length);
    const ends = new Uint32Array(rows.length);
    const rankOfRow = new Int32Array(rows.length);
    const count = rankRows(rows, shared, column.offsets, starts, ends, rankOfRow);
    this.bytes = column.bytes;
    this.rows = rows;
    this.starts = starts.subarray(0, count);
    this.ends = ends.subarray(0, count);
    this.shared = shared.subarray(0, count);
    this.count = count;
    this.rankOfRow = rankOfRow;
    this.numberWidth = count > 0 && this.holdsNumbers() ? ends[0] - starts[0] : 0;
  }

  value(rank: number): Uint8Array {
    return this.bytes.subarray(this.starts[rank], this.ends[rank]);
  }

  /**
   * Loads the next few values into the CPU cache, from byte `depth`. Call it for each rank of an in-order pass. Values
   * are scattered in memory, so a pass that works hard on each would otherwise wait for them one at a time.
   */
  prefetch(rank: number, depth: number): void {
    if (rank % PREFETCH_COUNT !== 0) return;
    const { bytes, starts, ends } = this;
    const end = Math.min(this.count, rank + PREFETCH_COUNT);
    let sum = 0;
    for (let next = rank; next < end; next++) if (starts[next] + depth < ends[next]) sum |= bytes[starts[next] + depth];
    touched[0] = sum;
  }

  /** The 64-bit hash of each value, as two words for each rank. */
  get hashes(): Int32Array {
    if (this.cachedHashes === undefined) {
      const hashes = new Int32Array(2 * this.count);
      const { bytes, starts, ends } = this;
      for (let rank = 0; rank < this.count; rank++) {
        this.prefetch(rank, 0);
        hashBytes(bytes, starts[rank], ends[rank], hashes, 2 * rank);
      }
      this.cachedHashes = hashes;
    }
    return this.cachedHashes;
  }

  compare(rank: number, bound: Uint8Array, isOpen: boolean): number {
    return compare(this.bytes, this.starts[rank], this.ends[rank], bound, isOpen);
  }

  /** How many leading bytes two values share. */
  commonBytes(lowerRank: number, higherRank: number): number {
    if (higherRank === lowerRank + 1) return this.shared[higherRank];
    const { bytes, starts, ends } = this;
    const length = Math.min(ends[lowerRank] - starts[lowerRank], ends[higherRank] - starts[higherRank]);
    let common = 0;
    while (common < length && bytes[starts[lowerRank] + common] === bytes[starts[higherRank] + common]) common++;
    return common;
  }

  /** Guesses that values are numbers if all have one width and some byte is not text. A wrong guess loses no rows. */
  private holdsNumbers(): boolean {
    const { starts, ends, count } = this;
    const width = ends[0] - starts[0];
    if (width > NUMBER_WIDTH_MAX) return false;
    for (let rank = 1; rank < count; rank++) if (ends[rank] - starts[rank] !== width) return false;
    return spread(count, 32).some((rank) => this.value(rank).some((byte) => byte < 9 || byte === 0x7f || byte > 0xf7));
  }
}

/**
 * Fills `starts`, `ends` and `rankOfRow`, compacts `shared` to one entry a rank, and returns the number of ranks. To
 * avoid a branch, a repeated value is written too, and then overwritten.
 */
function rankRows(
  rows: Int32Array,
  shared: Int32Array,
  offsets: Uint32Array,
  starts: Uint32Array,
  ends: Uint32Array,
  rankOfRow: Int32Array,
): number {
  let count = 0;
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    const common = shared[index];
    starts[count] = offsets[row];
    ends[count] = offsets[row + 1];
    shared[count] = common;
    count += Number(common !== REPEAT);
    rankOfRow[row] = count - 1;
  }
  return count;
}

/** Picks up to `sizeMax` ascending indexes below `count`, evenly spread, with jitter to avoid cycles in the data. */
export function spread(count: number, sizeMax: number): Int32Array {
  const indexes = new Int32Array(Math.max(0, Math.min(count, sizeMax)));
  const step = count / indexes.length;
  for (let at = 0; at < indexes.length; at++) indexes[at] = Math.floor(at * step) + jitter(at) * Math.floor(step);
  return indexes;
}

/** A fraction from the golden-ratio sequence, whose first n terms cover 0..1 evenly for every n. */
export function jitter(index: number): number {
  return (Math.imul(index, 0x9e3779b1) >>> 0) / 2 ** 32;
}
