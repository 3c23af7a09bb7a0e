import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { Directory } from './directory.js';
import { bitLength, copy, decrement, difference, HI, increment, isLess, LO, type Range, subtract } from './uint64.js';

const GAP_BYTES = 16;
/** Closing gaps must save at least this much, since it adds a search to every probe. */
const SAVING_BITS_PER_KEY_MIN = 1;

/**
 * The widest gaps between keys, stored exactly and then *closed*: each run of keys moves down to follow the one before.
 *
 * A range inside a gap is known to be empty, and the rest of the filter sees evenly spread keys. This helps with
 * clustered keys, such as bursts of events, floats of both signs, or a sentinel far from the other values.
 */
export class Gaps {
  static readonly none = new Gaps(new Uint32Array(0), new Uint32Array(0));

  /** The first key after each gap. */
  private readonly starts: Uint32Array;
  /** The value that each key of `starts` has once the gaps are closed. */
  private readonly targets: Uint32Array;
  /** Speeds up the search of `starts`. The first probe builds it. */
  private directory: Directory | undefined;

  private constructor(starts: Uint32Array, targets: Uint32Array) {
    this.starts = starts;
    this.targets = targets;
  }

  /** Closes the gaps that save space and fit in `bytesMax`, if there are any. The keys are sorted and start at 0. */
  static close(words: Uint32Array, bytesMax: number): { gaps: Gaps; words: Uint32Array } | undefined {
    const { widthBitsMin, count } = chooseGaps(words, bytesMax);
    if (count === 0) return undefined;
    const gaps = new Gaps(new Uint32Array(2 * count), new Uint32Array(2 * count));
    const moved = words.slice();
    gaps.record(words, 2 ** (widthBitsMin - 1), moved);
    return { gaps, words: moved };
  }

  static read(reader: ByteReader): Gaps {
    const count = reader.uint32();
    return count === 0 ? Gaps.none : new Gaps(reader.words(2 * count), reader.words(2 * count));
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.count);
    writer.words(this.starts);
    writer.words(this.targets);
  }

  get count(): number {
    return this.starts.length / 2;
  }

  get byteLength(): number {
    return 4 + GAP_BYTES * this.count;
  }

  /**
   * Rewrites a range so that it holds a moved key if and only if it held a key. Returns false if the range lies inside
   * a gap. There must be at least one gap.
   */
  mapInPlace(range: Range): boolean {
    const { starts, targets } = this;
    this.directory ??= new Directory(starts);
    const next = 2 * this.directory.countBelow(range, 0);
    const hasNext = next < starts.length;
    if (hasNext && !isLess(range, 2, starts, next)) {
      copy(range, LO, targets, next);
      copy(range, HI, targets, next);
      return true;
    }
    if (next > 0) moveDown(range, starts, targets, next - 2);
    if (!hasNext || isLess(range, 2, targets, next)) return true;
    if (!isLess(range, 0, targets, next)) return false;
    copy(range, HI, targets, next);
    decrement(range, HI);
    return true;
  }

  /** Stores every gap of at least `widthMin`, and closes it in `moved`, which starts as a copy of `words`. */
  private record(words: Uint32Array, widthMin: number, moved: Uint32Array): void {
    const { starts, targets } = this;
    const drop = new Uint32Array(2);
    for (let at = 2, gapAt = 0; at < words.length; at += 2) {
      if (difference(words, at, words, at - 2) >= widthMin) {
        copy(starts, gapAt, words, at);
        copy(targets, gapAt, moved, at - 2);
        increment(targets, gapAt);
        copy(drop, 0, words, at);
        subtract(drop, 0, targets, gapAt);
        gapAt += 2;
      }
      subtract(moved, at, drop, 0);
    }
  }
}

/** Moves both ends of a range by as much as the run of keys at `at` was moved. */
function moveDown(range: Range, starts: Uint32Array, targets: Uint32Array, at: number): void {
  const dropLow = (starts[at] - targets[at]) >>> 0;
  const dropHigh = (starts[at + 1] - targets[at + 1] - +(starts[at] < targets[at])) | 0;
  range[1] -= dropHigh + +(range[0] < dropLow);
  range[0] -= dropLow;
  range[3] -= dropHigh + +(range[2] < dropLow);
  range[2] -= dropLow;
}

/**
 * Chooses the gaps to close: all whose width has at least `widthBitsMin` bits. Each costs `GAP_BYTES`, and each halving
 * of the keys' span saves one bit a key in storing them, so this picks the width with the least total size.
 */
function chooseGaps(words: Uint32Array, bytesMax: number): { widthBitsMin: number; count: number } {
  const counts = new Float64Array(66);
  const spans = new Float64Array(66);
  tallyGaps(words, counts, spans);
  for (let widthBits = 1; widthBits < spans.length; widthBits++) spans[widthBits] += spans[widthBits - 1];

  const keyCount = words.length / 2;
  let best = { widthBitsMin: 0, count: 0 };
  let bitsMin = keyCount * (Math.log2(spans[65]) - SAVING_BITS_PER_KEY_MIN);
  for (let widthBitsMin = 65, count = 0; widthBitsMin > 1; widthBitsMin--) {
    count += counts[widthBitsMin];
    if (GAP_BYTES * count > bytesMax) break;
    const bits = 8 * GAP_BYTES * count + keyCount * Math.log2(spans[widthBitsMin - 1] + count);
    if (bits < bitsMin) {
      best = { widthBitsMin, count };
      bitsMin = bits;
    }
  }
  return best;
}

/** Adds up the number and the total width of the gaps. Both arrays are indexed by the bit length of a gap's width. */
function tallyGaps(words: Uint32Array, counts: Float64Array, spans: Float64Array): void {
  for (let at = 2; at < words.length; at += 2) {
    const width = difference(words, at, words, at - 2);
    const widthBits = bitLength(width);
    counts[widthBits]++;
    spans[widthBits] += width;
  }
}
