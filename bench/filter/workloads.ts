// The Proteus paper's synthetic workloads, plus bursts of event times. A name gives the keys, then the queries.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from './random.js';

export interface Workload {
  readonly keys: BigUint64Array;
  /** Empty ranges, as lo, hi pairs, from which a filter is designed. */
  readonly sample: BigUint64Array;
  /** Other empty ranges, on which the filter is measured. */
  readonly queries: BigUint64Array;
}

export interface Sizes {
  readonly keys: number;
  readonly sample: number;
  readonly queries: number;
}

export type DrawKeys = (random: Random, count: number) => BigUint64Array;
export type DrawRange = (random: Random, keys: BigUint64Array) => readonly [lo: bigint, hi: bigint];

export function uniformKeys(random: Random, count: number): BigUint64Array {
  return new BigUint64Array(count).map(() => random.uint64());
}

/** Normal keys with mean 2^63 and a deviation of 1% of the key space. Noise fills the low bits that a double lacks. */
export function normalKeys(random: Random, count: number): BigUint64Array {
  const draw = () =>
    2n ** 63n + BigInt(Math.trunc((random.normal() * 2 ** 64) / 100)) + BigInt(random.integer(0, 4095));
  return new BigUint64Array(count).map(draw);
}

/** Times in microseconds: bursts of 50 events on average, 200 µs apart, with pauses of 10 s. */
export function burstyKeys(random: Random, count: number): BigUint64Array {
  const keys = new BigUint64Array(count);
  for (let index = 0, time = 1.7e15; index < count; index++) {
    time += Math.ceil(random.exponential(random.integer(1, 50) === 1 ? 1e7 : 200));
    keys[index] = BigInt(time);
  }
  return keys;
}

/** Draws ranges that begin at `start` and are up to `lengthMax` long (the paper's RMAX). Zero gives points. */
function startingAt(start: (random: Random, keys: BigUint64Array) => bigint, lengthMax: number): DrawRange {
  return (random, keys) => {
    const lo = start(random, keys);
    return [lo, lengthMax === 0 ? lo : lo + BigInt(random.integer(2, lengthMax))];
  };
}

export function anywhere(lengthMax: number): DrawRange {
  return startingAt((random) => random.uint64(), lengthMax);
}

export function amongKeys(lengthMax: number): DrawRange {
  return startingAt((random, keys) => keys[0] + (random.uint64() % (keys[keys.length - 1] - keys[0])), lengthMax);
}

/** Draws ranges that begin at most `distanceMax` after a key (the paper's CORRDEGREE). */
export function afterKey(lengthMax: number, distanceMax = 2 ** 10): DrawRange {
  return startingAt(
    (random, keys) => keys[random.integer(0, keys.length - 1)] + BigInt(random.integer(1, distanceMax)),
    lengthMax,
  );
}

function either(one: DrawRange, other: DrawRange): DrawRange {
  return (random, keys) => (random.integer(0, 1) === 0 ? one : other)(random, keys);
}

export const WORKLOADS = {
  'uniform-uniform-point': [uniformKeys, anywhere(0)],
  'uniform-uniform-small': [uniformKeys, anywhere(2 ** 5)],
  'uniform-uniform-large': [uniformKeys, anywhere(2 ** 20)],
  'uniform-correlated-point': [uniformKeys, afterKey(0)],
  'uniform-correlated-small': [uniformKeys, afterKey(2 ** 5)],
  'uniform-correlated-large': [uniformKeys, afterKey(2 ** 10)],
  'normal-uniform-large': [normalKeys, anywhere(2 ** 20)],
  'normal-split': [normalKeys, either(afterKey(2 ** 5), anywhere(2 ** 20))],
  'bursty-span-large': [burstyKeys, amongKeys(2 ** 20)],
  'bursty-split': [burstyKeys, either(afterKey(2 ** 5), amongKeys(2 ** 20))],
} as const satisfies Record<string, Recipe>;

export type Recipe = readonly [DrawKeys, DrawRange];
export type WorkloadName = keyof typeof WORKLOADS;
export const WORKLOAD_NAMES = Object.keys(WORKLOADS) as WorkloadName[];

export function generateWorkload([drawKeys, drawRange]: Recipe, sizes: Sizes, seed: number): Workload {
  const random = new Random(seed);
  const keys = drawKeys(random, sizes.keys).sort();
  const emptyRanges = (count: number) => {
    const ranges = new BigUint64Array(2 * count);
    for (let at = 0; at < ranges.length; ) {
      const [lo, hi] = drawRange(random, keys);
      if (hi >= 2n ** 64n || holdsKey(keys, lo, hi)) continue;
      ranges[at++] = lo;
      ranges[at++] = hi;
    }
    return ranges;
  };
  return { keys, sample: emptyRanges(sizes.sample), queries: emptyRanges(sizes.queries) };
}

/** Reads `keys.u64`, `sample.u64` and `queries.u64`, which hold little-endian 64-bit integers. */
export function readWorkload(folder: string): Workload {
  const read = (name: string) => new BigUint64Array(new Uint8Array(readFileSync(join(folder, `${name}.u64`))).buffer);
  return { keys: read('keys'), sample: read('sample'), queries: read('queries') };
}

/** A binary search of all the keys: the exact answer, and the baseline for speed. */
export function holdsKey(keys: BigUint64Array, lo: bigint, hi: bigint): boolean {
  let first = 0;
  for (let end = keys.length; first < end; ) {
    const middle = (first + end) >>> 1;
    if (keys[middle] < lo) first = middle + 1;
    else end = middle;
  }
  return first < keys.length && keys[first] <= hi;
}
