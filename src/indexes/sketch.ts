/**
 * A small Bloom filter for each block of a column, so that a lookup decodes only the blocks that may hold its key. About
 * one block in twenty passes in vain. Text is hashed whole. Numbers are hashed by cell, which lets a short range ask too.
 */
import { BLOCK_ROWS } from '../columns/block.js';
import { type Column, wordsPerValue } from '../columns/column.js';
import { hashBytes, mix } from '../filter/internal.js';
import { keyAt, keyBytes } from '../keys/key.js';
import { isPoint, type RangeSet } from '../keys/ranges.js';
import { RoughRanges, roughKey, roughKeysOf } from '../keys/rough-keys.js';

/** One byte for each row. */
const WORD_COUNT = BLOCK_ROWS / 4;
/** Two doubles: the least rough key, and the cells for each step from there. */
const HEADER_WORDS = 4;
const CELLS_PER_ROW = 16;
/** With more hashes than this, most blocks would seem to hold one. */
const HASHES_MAX = 16;

const textHash = new Int32Array(2);

export function canSketch({ type }: Column): boolean {
  return wordsPerValue(type) <= 2;
}

/** `extremes` holds the least and the greatest value. */
export function sketchOf(column: Column, extremes: Column): Int32Array {
  const { valid, words, bytes, length } = column;
  const sketch = new Int32Array(HEADER_WORDS + WORD_COUNT * Math.ceil(length / BLOCK_ROWS));
  const add = (row: number, hash: number) => {
    sketch[wordOf((row / BLOCK_ROWS) | 0, hash)] |= bitsOf(hash);
  };
  if (wordsPerValue(column.type) === 0) {
    for (let row = 0; row < length; row++) if (valid[row] === 1) add(row, hashText(bytes, words[row], words[row + 1]));
    return sketch;
  }
  const [least, greatest] = [0, 1].map((row) => roughKey(keyAt(extremes, row)));
  const scale = Math.min(1, (CELLS_PER_ROW * length) / (greatest - least));
  new Float64Array(sketch.buffer, 0, 2).set([least, scale]);
  const keys = roughKeysOf(column);
  for (let row = 0; row < length; row++) if (valid[row] === 1) add(row, mix(Math.floor((keys[row] - least) * scale)));
  return sketch;
}

/** Says for each block of a sketch whether it may hold a key. */
export type SketchTest = (sketch: Buffer) => boolean[];

/** Undefined if no sketch can tell of these ranges. */
export function sketchTestOf(ranges: RangeSet, isText: boolean): SketchTest | undefined {
  if (ranges.length > HASHES_MAX || (isText && !ranges.every(isPoint))) return undefined;
  if (!isText) {
    const rough = new RoughRanges(ranges);
    return (sketch) => blocksHolding(sketch, cellHashes(rough, sketch.readDoubleLE(0), sketch.readDoubleLE(8)));
  }
  const hashes = ranges.map(({ lo }) => keyBytes(String(lo))).map((text) => hashText(text, 0, text.length));
  return (sketch) => blocksHolding(sketch, hashes);
}

function blocksHolding(sketch: Buffer, hashes: readonly number[] | undefined): boolean[] {
  const passing: boolean[] = [];
  for (let block = 0; 4 * wordOf(block, 0) < sketch.length; block++)
    passing.push(hashes?.some((hash) => (~sketch.readInt32LE(4 * wordOf(block, hash)) & bitsOf(hash)) === 0) ?? true);
  return passing;
}

/** Undefined if there are too many. */
function cellHashes({ firsts, lasts }: RoughRanges, least: number, scale: number): number[] | undefined {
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

/** A shift uses the lowest five bits of its count. */
function bitsOf(hash: number): number {
  return (1 << hash) | (1 << (hash >>> 5)) | (1 << (hash >>> 10)) | (1 << (hash >>> 15));
}
