/**
 * A sketch is a small Bloom filter for each block of a column, so that a lookup decodes only the blocks that may hold
 * its key. About one block in twenty is a false positive. Numbers are hashed by their *cell*, one of many equal slices
 * of the column's min..max, and text by a fixed-length prefix. So short ranges and LIKE 'abc%' can be tested too.
 */
import { BLOCK_ROWS } from '../columns/block.js';
import { type Column, wordsPerValue } from '../columns/column.js';
import { hashBytes, mix } from '../filter/internal.js';
import { ApproximateRanges, approximateKey, approximateKeysOf } from '../keys/approximate-keys.js';
import { keyAt, keyBytes, prefixEnd } from '../keys/key.js';
import { isPoint, type RangeSet } from '../keys/ranges.js';

/** The 32-bit words in one block's filter, which has one byte for each row. */
const WORD_COUNT = BLOCK_ROWS / 4;
/** The header is two doubles: the least key and the cells per unit of key, or for text the prefix's length and 0. */
const HEADER_WORDS = 4;
const BLOCK_SHIFT = 31 - Math.clz32(BLOCK_ROWS);
const CELLS_PER_ROW = 16;
/** A test that needs more hashes than this is skipped, because most blocks would pass it. */
const HASHES_MAX = 16;

const SAMPLE_LENGTH = 1024;
const SAMPLE_SHARE = 1 / 8;
const SAMPLE_BYTES_MAX = 128;
/** Of all pairs of distinct values, at most this share may have one prefix. That lets 1 block in 50 pass wrongly. */
const ALIKE_SHARE_MAX = 0.02 / BLOCK_ROWS;

const textHash = new Int32Array(2);

export function canSketch({ type }: Column): boolean {
  return wordsPerValue(type) <= 2;
}

/** Builds a column's sketch. `extremes` holds the column's least and greatest value. */
export function sketchOf(column: Column, extremes: Column): Int32Array {
  const sketch = new Int32Array(HEADER_WORDS + WORD_COUNT * Math.ceil(column.length / BLOCK_ROWS));
  const header = new Float64Array(sketch.buffer, 0, 2);
  if (wordsPerValue(column.type) === 0) {
    header[0] = distinguishingLength(column);
    addPrefixes(sketch, column, Math.min(header[0], 2 ** 30));
  } else {
    const [least, greatest] = [0, 1].map((row) => approximateKey(keyAt(extremes, row)));
    header.set([least, Math.min(1, (CELLS_PER_ROW * column.length) / (greatest - least))]);
    addCells(sketch, column.valid, approximateKeysOf(column), least, header[1]);
  }
  return sketch;
}

function addPrefixes(sketch: Int32Array, { valid, words, bytes }: Column, prefixLength: number): void {
  for (let row = 0; row < valid.length; row++) {
    const start = words[row] | 0;
    if (valid[row] === 1)
      add(sketch, row, hashText(bytes, start, start + Math.min((words[row + 1] - start) | 0, prefixLength | 0)));
  }
}

function addCells(sketch: Int32Array, valid: Uint8Array, keys: Float64Array, least: number, scale: number): void {
  for (let row = 0; row < valid.length; row++)
    if (valid[row] === 1) add(sketch, row, mix(((keys[row] - least) * scale) | 0));
}

function add(sketch: Int32Array, row: number, hash: number): void {
  sketch[wordOf(row >>> BLOCK_SHIFT, hash)] |= bitsOf(hash);
}

/**
 * Finds, from a sample, the shortest prefix that tells nearly all values apart. A shorter one serves more LIKE
 * patterns.
 */
function distinguishingLength({ valid, words, bytes, length }: Column): number {
  const step = Math.ceil(Math.max(length / SAMPLE_LENGTH, 1 / SAMPLE_SHARE));
  const sample: string[] = [];
  for (let row = 0; row < length; row += step)
    if (valid[row] === 1)
      sample.push(bytes.toString('latin1', words[row], Math.min(words[row + 1], words[row] + SAMPLE_BYTES_MAX)));
  sample.sort();
  const shared = new Int32Array(sample.length + 1);
  for (let at = 1; at < sample.length; at++) {
    const [before, text] = [sample[at - 1], sample[at]];
    if (before === text) shared[at] = text.length === SAMPLE_BYTES_MAX ? SAMPLE_BYTES_MAX : 0;
    else while (before.charCodeAt(shared[at]) === text.charCodeAt(shared[at])) shared[at]++;
  }
  const longest = shared.sort()[sample.length - Math.floor((ALIKE_SHARE_MAX * sample.length ** 2) / 2)];
  return longest < SAMPLE_BYTES_MAX ? longest + 1 : Number.POSITIVE_INFINITY;
}

/** Says for each block of a sketch whether it may hold a key in the ranges that the test was made for. */
export type SketchTest = (sketch: Buffer) => boolean[];

/** Returns undefined if there are too many ranges to test. */
export function sketchTestOf(ranges: RangeSet, isText: boolean): SketchTest | undefined {
  if (ranges.length > HASHES_MAX) return undefined;
  if (isText) return (sketch) => blocksHolding(sketch, prefixHashes(ranges, sketch.readDoubleLE(0)));
  const approximate = new ApproximateRanges(ranges);
  return (sketch) => blocksHolding(sketch, cellHashes(approximate, sketch.readDoubleLE(0), sketch.readDoubleLE(8)));
}

/** Hashes each range's prefix. Returns undefined if some range's keys do not all share one. */
function prefixHashes(ranges: RangeSet, prefixLength: number): number[] | undefined {
  const hashes: number[] = [];
  for (const range of ranges) {
    const prefix = String(range.lo ?? '').slice(0, prefixLength);
    const endOfPrefix = prefix.length === prefixLength ? prefixEnd(prefix) : undefined;
    if (!isPoint(range) && !(endOfPrefix !== undefined && range.end !== undefined && range.end <= endOfPrefix))
      return undefined;
    hashes.push(hashText(keyBytes(prefix), 0, prefix.length));
  }
  return hashes;
}

function blocksHolding(sketch: Buffer, hashes: readonly number[] | undefined): boolean[] {
  const passing: boolean[] = [];
  for (let block = 0; 4 * wordOf(block, 0) < sketch.length; block++)
    passing.push(hashes?.some((hash) => (~sketch.readInt32LE(4 * wordOf(block, hash)) & bitsOf(hash)) === 0) ?? true);
  return passing;
}

/** Hashes each cell that the ranges touch. Returns undefined if there are too many. */
function cellHashes({ firsts, lasts }: ApproximateRanges, least: number, scale: number): number[] | undefined {
  const hashes: number[] = [];
  for (let at = 0; at < firsts.length; at++) {
    const last = Math.floor((lasts[at] - least) * scale);
    for (let cell = Math.max(0, Math.floor((firsts[at] - least) * scale)); cell <= last; cell++)
      if (hashes.push(mix(cell)) > HASHES_MAX) return undefined;
  }
  return hashes;
}

function hashText(bytes: Uint8Array, start: number, end: number): number {
  hashBytes(bytes, start, end, textHash, 0);
  return textHash[0];
}

function wordOf(block: number, hash: number): number {
  return HEADER_WORDS + block * WORD_COUNT + ((hash >>> 20) & (WORD_COUNT - 1));
}

/** Picks four bits of a word. JavaScript uses only the lowest five bits of a shift's count. */
function bitsOf(hash: number): number {
  return (1 << hash) | (1 << (hash >>> 5)) | (1 << (hash >>> 10)) | (1 << (hash >>> 15));
}
