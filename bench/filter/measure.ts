import type { Filter } from '../../src/filter/types.js';

export function countPositives(filter: Filter, ranges: BigUint64Array): number {
  let positives = 0;
  for (let at = 0; at < ranges.length; at += 2) if (filter.mayContain(ranges[at], ranges[at + 1])) positives++;
  return positives;
}

/** Throws if the filter misses a key or exceeds its budget, since its false-positive rate would then mean nothing. */
export function assertSound(filter: Filter, keys: BigUint64Array, bitsPerKey: number): void {
  const missed = keys.find((key) => !filter.mayContain(key, key));
  if (missed !== undefined) throw new Error(`${JSON.stringify(filter.design)} missed the key ${missed}.`);
  const { length } = filter.toBytes();
  if (length > (keys.length * bitsPerKey) / 8 + 128) throw new Error(`${length} bytes are over the budget.`);
}

export function elapsedNs(work: () => unknown): number {
  const start = performance.now();
  work();
  return (performance.now() - start) * 1e6;
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >>> 1];
}
