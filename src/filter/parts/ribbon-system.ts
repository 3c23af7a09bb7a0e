// The linear system behind a ribbon filter, after Dillinger, Hübschle-Schneider, Sanders and Walzer, "Fast Succinct
// Retrieval and Approximate Membership using Ribbon". The filter is an array of *slots*. Each value hashes to a start
// slot, 32 coefficient bits and a fingerprint, which make one equation over GF(2): of the 32 slots from the start,
// those that the coefficients select must XOR to the fingerprint.
//
// A *layer* gets slightly more values than it has slots. Where a *bucket* of 128 slots overflows, the values that start
// below a threshold are *bumped* to the next, much smaller layer. So few slots stay empty, and a build never restarts.
import { lowestOne } from './bits.js';
import { firstHash, mix, reduce, secondHash } from './hash.js';

export const BUCKET_SHIFT = 7;
export const BUCKET_SLOTS = 1 << BUCKET_SHIFT;
export const BLOCK_SLOTS = 32;
/** Values are added or bumped together, in groups that cover four adjacent start slots. */
const GROUP_SHIFT = 2;
const GROUPS_PER_BUCKET = BUCKET_SLOTS >>> GROUP_SHIFT;
const CHUNK_SHIFT = 13;
const CHUNK_SLOTS = 1 << CHUNK_SHIFT;
const VALUES_PER_BUCKET = 1.02 * BUCKET_SLOTS;

export function coefficientsOf(second: number): number {
  return second | 1;
}

export function fingerprintOf(first: number, second: number): number {
  return mix(first ^ Math.imul(second, 0x9e3779b1));
}

/** The number of 32-slot blocks. One spare block at the end holds the equations that run past the last bucket. */
export function blockCountFor(bucketCount: number): number {
  return (bucketCount * BUCKET_SLOTS) / BLOCK_SLOTS + 1;
}

export interface RibbonSystem {
  /** The number of buckets in each layer. The layers lie end to end in one array of slots. */
  readonly layers: Uint32Array;
  /** For each bucket, its threshold: values that start fewer than this many slots into it were bumped. */
  readonly thresholds: Uint8Array;
  /** For each slot, the coefficients and fingerprint of the equation whose first coefficient is there, or zeros. */
  readonly rows: Int32Array;
}

/**
 * Brings the equations of `values` (pairs of low and high word) to echelon form by Gaussian elimination. The bits of
 * `payloadMask` in a low word are not hashed, but XORed into the fingerprint. No two values may differ only in them.
 */
export function eliminate(values: Uint32Array, payloadMask: number): RibbonSystem {
  const layers: number[] = [];
  const thresholds: number[] = [];
  let rows = new Int32Array(0);
  for (let pending = values; pending.length > 0; ) {
    const bucketCount = Math.ceil(pending.length / 2 / VALUES_PER_BUCKET);
    const wordCount = 2 * BLOCK_SLOTS * blockCountFor(thresholds.length + bucketCount);
    if (wordCount > rows.length) {
      const grown = new Int32Array(Math.ceil(1.125 * wordCount));
      grown.set(rows);
      rows = grown;
    }
    const layer = { seed: layers.length, slotCount: bucketCount * BUCKET_SLOTS, payloadMask };
    pending = fillLayer(pending, layer, rows.subarray(2 * thresholds.length * BUCKET_SLOTS), thresholds);
    layers.push(bucketCount);
  }
  return { layers: Uint32Array.from(layers), thresholds: Uint8Array.from(thresholds), rows };
}

interface Layer {
  readonly seed: number;
  readonly slotCount: number;
  readonly payloadMask: number;
}

// The indexes of an equation's four words. `NEXT` links the equations of one group into a list.
const START = 0;
const COEFFICIENTS = 1;
const FINGERPRINT = 2;
const NEXT = 3;
const EQUATION_WORDS = 4;
const NONE = -1;

/**
 * Adds a layer's equations to `rows` and its buckets to `thresholds`. Returns the values that it bumped, with their
 * first hash in place of their high word: the next layer hashes that again.
 */
function fillLayer(values: Uint32Array, layer: Layer, rows: Int32Array, thresholds: number[]): Uint32Array {
  const chunks = hashIntoChunks(values, layer);
  const longest = chunks.reduce((length, chunk) => Math.max(length, chunk.length), 0);
  const equations = new Int32Array((EQUATION_WORDS * longest) / 2);
  const groups = new Int32Array(CHUNK_SLOTS >>> GROUP_SHIFT);
  const bumped: number[] = [];
  chunks.forEach((chunk, index) => {
    listEquations(chunk, layer, equations, groups.fill(NONE));
    const groupCount = Math.min(CHUNK_SLOTS, layer.slotCount - index * CHUNK_SLOTS) >>> GROUP_SHIFT;
    for (let firstGroup = 0; firstGroup < groupCount; firstGroup += GROUPS_PER_BUCKET) {
      // Add the groups from right to left, because the previous bucket's equations spill into the left of this one.
      let group = firstGroup + GROUPS_PER_BUCKET;
      while (group > firstGroup && addGroup(equations, groups[group - 1], rows)) group--;
      thresholds.push((group - firstGroup) << GROUP_SHIFT);
      while (group > firstGroup) {
        for (let at = groups[--group]; at !== NONE; at = equations[at + NEXT]) {
          bumped.push(chunk[at >>> 1], chunk[(at >>> 1) + 1]);
        }
      }
    }
  });
  return new Uint32Array(bumped);
}

/** Sorts the values into chunks of slots that fit the processor's cache, as pairs of low word and first hash. */
function hashIntoChunks(values: Uint32Array, layer: Layer): Int32Array[] {
  const ends = new Int32Array(Math.ceil(layer.slotCount / CHUNK_SLOTS));
  if (ends.length > 1) countChunkWords(values, layer, ends);
  else ends[0] = values.length;
  for (let chunk = 1; chunk < ends.length; chunk++) ends[chunk] += ends[chunk - 1];
  const hashed = new Int32Array(values.length);
  const starts = ends.slice();
  fillChunks(values, layer, starts, hashed);
  return Array.from(ends, (end, chunk) => hashed.subarray(starts[chunk], end));
}

// Each long loop below is the last statement of its own function. Otherwise V8 would optimise the loop before it had
// run the code after it, and discard the optimised code at the end of every call.

function countChunkWords(values: Uint32Array, { seed, slotCount, payloadMask }: Layer, counts: Int32Array): void {
  for (let at = 0; at < values.length; at += 2) {
    counts[reduce(firstHash(values[at + 1] | 0, values[at] & ~payloadMask, seed), slotCount) >>> CHUNK_SHIFT] += 2;
  }
}

/** Hashes the values into their chunks. `cursors` go in as the chunks' ends and come out as their starts. */
function fillChunks(values: Uint32Array, layer: Layer, cursors: Int32Array, hashed: Int32Array): void {
  const { seed, slotCount, payloadMask } = layer;
  for (let from = 0; from < values.length; from += 2) {
    const first = firstHash(values[from + 1] | 0, values[from] & ~payloadMask, seed);
    const chunk = reduce(first, slotCount) >>> CHUNK_SHIFT;
    const to = cursors[chunk] - 2;
    cursors[chunk] = to;
    hashed[to] = values[from];
    hashed[to + 1] = first;
  }
}

function listEquations(chunk: Int32Array, layer: Layer, equations: Int32Array, groups: Int32Array): void {
  const { slotCount, payloadMask } = layer;
  for (let from = 0, to = 0; from < chunk.length; from += 2, to += EQUATION_WORDS) {
    const first = chunk[from + 1];
    const second = secondHash(first, chunk[from] & ~payloadMask);
    const start = reduce(first, slotCount);
    const group = (start & (CHUNK_SLOTS - 1)) >>> GROUP_SHIFT;
    equations[to + START] = start;
    equations[to + COEFFICIENTS] = coefficientsOf(second);
    equations[to + FINGERPRINT] = fingerprintOf(first, second) ^ (chunk[from] & payloadMask);
    equations[to + NEXT] = groups[group];
    groups[group] = to;
  }
}

/** Adds all the equations of a group. If one contradicts the rows so far, it adds none and returns false. */
function addGroup(equations: Int32Array, head: number, rows: Int32Array): boolean {
  for (let at = head; at !== NONE; at = equations[at + NEXT]) {
    let row = equations[at + START] << 1;
    let coefficients = equations[at + COEFFICIENTS];
    let fingerprint = equations[at + FINGERPRINT];
    for (let leading = rows[row]; leading !== 0 && coefficients !== 0; leading = rows[row]) {
      coefficients ^= leading;
      fingerprint ^= rows[row | 1];
      const skipped = lowestOne(coefficients) & 31;
      coefficients = (coefficients >>> skipped) | 0;
      row = (row + (skipped << 1)) | 0;
    }
    if (coefficients !== 0) {
      rows[row] = coefficients;
      rows[row | 1] = fingerprint;
    } else if (fingerprint !== 0) {
      removeRows(equations, head, at, rows);
      return false;
    }
    // The start is not needed again, so its word records the row that was filled, for `removeRows`.
    equations[at + START] = coefficients !== 0 ? row : NONE;
  }
  return true;
}

/** Undoes a partly added group. No older row depends on the newest ones, so they can simply be cleared. */
function removeRows(equations: Int32Array, head: number, end: number, rows: Int32Array): void {
  for (let at = head; at !== end; at = equations[at + NEXT]) {
    const row = equations[at + START];
    if (row !== NONE) rows.fill(0, row, row + 2);
  }
}
