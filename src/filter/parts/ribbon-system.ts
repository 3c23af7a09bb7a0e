// The linear system behind a ribbon filter, after Dillinger, Hübschle-Schneider, Sanders and Walzer, "Fast Succinct
// Retrieval and Approximate Membership using Ribbon". Each value gives one equation over GF(2): the slots picked by its
// 32 coefficients, counted from its start, must XOR to its fingerprint.
//
// Slots are slightly overbooked. Where a bucket overflows, the values that start below a threshold are bumped to the
// next, much smaller layer. So almost no slot stays empty, and a build never has to start over.
import { lowestOne } from './bits.js';
import { firstHash, mix, reduce, secondHash } from './hash.js';

export const BUCKET_SHIFT = 7;
export const BUCKET_SLOTS = 1 << BUCKET_SHIFT;
export const BLOCK_SLOTS = 32;
/** Values are sorted and bumped in groups of four starts. */
const GROUP_SHIFT = 2;
const GROUPS_PER_BUCKET = BUCKET_SLOTS >>> GROUP_SHIFT;
const VALUES_PER_BUCKET = 1.02 * BUCKET_SLOTS;

export function coefficientsOf(second: number): number {
  return second | 1;
}

export function fingerprintOf(first: number, second: number): number {
  return mix(first ^ Math.imul(second, 0x9e3779b1));
}

/** One block beyond the buckets takes the equations that start in the last of them. */
export function blockCountFor(bucketCount: number): number {
  return (bucketCount * BUCKET_SLOTS) / BLOCK_SLOTS + 1;
}

export interface RibbonSystem {
  /** The buckets of each layer. Layers lie end to end. */
  readonly layers: Uint32Array;
  /** For each bucket: values that start less than this far into it were bumped. */
  readonly thresholds: Uint8Array;
  /** For each slot, the coefficients and fingerprint of the equation that leads there, or zeros. */
  readonly rows: Int32Array;
}

/**
 * Brings the equations of `values` (low, high pairs) to echelon form. Each value's payload, if there are any, is XORed
 * into its fingerprint. A value that repeats must repeat its payload.
 */
export function eliminate(values: Uint32Array, payloads?: Uint32Array): RibbonSystem {
  const layers: number[] = [];
  const thresholds: number[] = [];
  let rows = new Int32Array(0);
  let pending: Int32Array = new Int32Array(values.length / 2);
  for (let index = 0; index < pending.length; index++) pending[index] = index;
  while (pending.length > 0) {
    const bucketCount = Math.ceil(pending.length / VALUES_PER_BUCKET);
    const wordCount = 2 * BLOCK_SLOTS * blockCountFor(thresholds.length + bucketCount);
    if (wordCount > rows.length) {
      const grown = new Int32Array(Math.ceil(1.125 * wordCount));
      grown.set(rows);
      rows = grown;
    }
    const equations = sortedEquations(values, payloads, pending, layers.length, bucketCount);
    pending = fillLayer(equations, rows, thresholds);
    layers.push(bucketCount);
  }
  return { layers: Uint32Array.from(layers), thresholds: Uint8Array.from(thresholds), rows };
}

// The four words of an equation.
const START = 0;
const COEFFICIENTS = 1;
const FINGERPRINT = 2;
const VALUE_INDEX = 3;
const EQUATION_WORDS = 4;

interface Equations {
  readonly words: Int32Array;
  /** Where each group's words begin, and where the last ends. */
  readonly bounds: Int32Array;
}

/** A counting sort by group. Hashing twice is cheaper than keeping the hashes. */
function sortedEquations(
  values: Uint32Array,
  payloads: Uint32Array | undefined,
  pending: Int32Array,
  layer: number,
  bucketCount: number,
): Equations {
  const slotCount = bucketCount * BUCKET_SLOTS;
  const bounds = new Int32Array((slotCount >>> GROUP_SHIFT) + 1);
  for (let position = 0; position < pending.length; position++) {
    const at = 2 * pending[position];
    bounds[reduce(firstHash(values[at + 1] | 0, values[at] | 0, layer), slotCount) >>> GROUP_SHIFT] += EQUATION_WORDS;
  }
  for (let group = 1; group < bounds.length; group++) bounds[group] += bounds[group - 1];

  const words = new Int32Array(EQUATION_WORDS * pending.length);
  for (let position = 0; position < pending.length; position++) {
    const index = pending[position];
    const first = firstHash(values[2 * index + 1] | 0, values[2 * index] | 0, layer);
    const second = secondHash(first, values[2 * index] | 0);
    const start = reduce(first, slotCount);
    const at = bounds[start >>> GROUP_SHIFT] - EQUATION_WORDS;
    bounds[start >>> GROUP_SHIFT] = at;
    words[at + START] = start;
    words[at + COEFFICIENTS] = coefficientsOf(second);
    words[at + FINGERPRINT] = fingerprintOf(first, second) ^ (payloads === undefined ? 0 : payloads[index]);
    words[at + VALUE_INDEX] = index;
  }
  return { words, bounds };
}

/** Adds a layer's equations to `rows` and its buckets to `thresholds`. Returns the indexes of the values it bumped. */
function fillLayer({ words, bounds }: Equations, rows: Int32Array, thresholds: number[]): Int32Array {
  const layerRows = rows.subarray(2 * thresholds.length * BUCKET_SLOTS);
  const bumped: number[] = [];
  for (let firstGroup = 0; firstGroup < bounds.length - 1; firstGroup += GROUPS_PER_BUCKET) {
    // From the right, because the left of a bucket is crowded by the overflow of the one before it.
    let group = firstGroup + GROUPS_PER_BUCKET;
    while (group > firstGroup && addGroup(words, bounds[group - 1], bounds[group], layerRows)) group--;
    thresholds.push((group - firstGroup) << GROUP_SHIFT);
    for (let at = bounds[firstGroup]; at < bounds[group]; at += EQUATION_WORDS) bumped.push(words[at + VALUE_INDEX]);
  }
  return Int32Array.from(bumped);
}

/** Adds all the equations of a group, or none. */
function addGroup(words: Int32Array, from: number, to: number, rows: Int32Array): boolean {
  for (let at = from; at < to; at += EQUATION_WORDS) {
    let row = 2 * words[at + START];
    let coefficients = words[at + COEFFICIENTS];
    let fingerprint = words[at + FINGERPRINT];
    while (coefficients !== 0 && rows[row] !== 0) {
      coefficients ^= rows[row];
      fingerprint ^= rows[row + 1];
      const skipped = lowestOne(coefficients) & 31;
      coefficients = (coefficients >>> skipped) | 0;
      row = (row + 2 * skipped) | 0;
    }
    if (coefficients !== 0) {
      rows[row] = coefficients;
      rows[row + 1] = fingerprint;
    } else if (fingerprint !== 0) {
      removeRows(words, from, at, rows);
      return false;
    }
    // The start has served, and its word now remembers the row that was filled, if any.
    words[at + START] = coefficients !== 0 ? row : -1;
  }
  return true;
}

/** No older row depends on the newest ones, so they can simply be cleared. */
function removeRows(words: Int32Array, from: number, to: number, rows: Int32Array): void {
  for (let at = from; at < to; at += EQUATION_WORDS) {
    if (words[at + START] >= 0) rows.fill(0, words[at + START], words[at + START] + 2);
  }
}
