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

/** Brings the equations of `values` (low, high pairs) to echelon form. */
export function eliminate(values: Uint32Array): RibbonSystem {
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
    pending = fillLayer(sortByStart(pending, layers.length, bucketCount), layers.length, rows, thresholds);
    layers.push(bucketCount);
  }
  return { layers: Uint32Array.from(layers), thresholds: Uint8Array.from(thresholds), rows };
}

interface SortedValues {
  readonly values: Uint32Array;
  /** Where each group's words begin in `values`, and where the last ends. */
  readonly bounds: Int32Array;
  readonly bucketCount: number;
}

function sortByStart(values: Uint32Array, layer: number, bucketCount: number): SortedValues {
  const slotCount = bucketCount * BUCKET_SLOTS;
  const groups = new Int32Array(values.length / 2);
  const bounds = new Int32Array((slotCount >>> GROUP_SHIFT) + 1);
  for (let index = 0; index < groups.length; index++) {
    const group = reduce(firstHash(values[2 * index + 1] | 0, values[2 * index] | 0, layer), slotCount) >>> GROUP_SHIFT;
    groups[index] = group;
    bounds[group] += 2;
  }
  for (let group = 1; group < bounds.length; group++) bounds[group] += bounds[group - 1];
  const sorted = new Uint32Array(values.length);
  for (let index = 0; index < groups.length; index++) {
    const at = bounds[groups[index]] - 2;
    bounds[groups[index]] = at;
    sorted[at] = values[2 * index];
    sorted[at + 1] = values[2 * index + 1];
  }
  return { values: sorted, bounds, bucketCount };
}

/** Adds a layer's equations to `rows` and its buckets to `thresholds`. Returns the values that it bumped. */
function fillLayer(sorted: SortedValues, layer: number, rows: Int32Array, thresholds: number[]): Uint32Array {
  const { values, bounds, bucketCount } = sorted;
  const firstSlot = thresholds.length * BUCKET_SLOTS;
  const slotCount = bucketCount * BUCKET_SLOTS;
  const filled = new Int32Array(2 * BUCKET_SLOTS);
  let bumpedEnd = 0;
  for (let bucket = 0; bucket < bucketCount; bucket++) {
    const firstGroup = bucket << (BUCKET_SHIFT - GROUP_SHIFT);
    // From the right, because the left of a bucket is crowded by the overflow of the one before it.
    let group = firstGroup + (BUCKET_SLOTS >>> GROUP_SHIFT);
    while (group > firstGroup) {
      if (!addGroup(values, bounds[group - 1], bounds[group], layer, firstSlot, slotCount, rows, filled)) break;
      group--;
    }
    thresholds.push((group - firstGroup) << GROUP_SHIFT);
    for (let at = bounds[firstGroup]; at < bounds[group]; at++) values[bumpedEnd++] = values[at];
  }
  return values.subarray(0, bumpedEnd);
}

/** Adds all the equations of a group, or none. */
function addGroup(
  values: Uint32Array,
  from: number,
  to: number,
  layer: number,
  firstSlot: number,
  slotCount: number,
  rows: Int32Array,
  filled: Int32Array,
): boolean {
  let filledCount = 0;
  for (let at = from; at < to; at += 2) {
    const first = firstHash(values[at + 1] | 0, values[at] | 0, layer);
    const second = secondHash(first, values[at] | 0);
    let slot = firstSlot + reduce(first, slotCount);
    let coefficients = coefficientsOf(second);
    let fingerprint = fingerprintOf(first, second);
    while (coefficients !== 0 && rows[2 * slot] !== 0) {
      coefficients ^= rows[2 * slot];
      fingerprint ^= rows[2 * slot + 1];
      const skipped = lowestOne(coefficients) & 31;
      coefficients = (coefficients >>> skipped) | 0;
      slot += skipped;
    }
    if (coefficients !== 0) {
      rows[2 * slot] = coefficients;
      rows[2 * slot + 1] = fingerprint;
      filled[filledCount++] = slot;
    } else if (fingerprint !== 0) {
      // No older row depends on the newest ones, so they can simply be cleared.
      for (let index = 0; index < filledCount; index++) rows[2 * filled[index]] = rows[2 * filled[index] + 1] = 0;
      return false;
    }
  }
  return true;
}
