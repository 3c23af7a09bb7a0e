import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { holdsKey } from '../../../bench/filter/workloads.js';
import { buildKeyFilter, loadKeyFilter } from '../../../src/filter/internal.js';
import { missedRanges, rangesAround, SEED, sortedKeys } from './support.js';

const budget = fc.oneof(fc.constantFrom(0.01, 1, 10, 12, 16, 64, 1000), fc.double({ min: 0.1, max: 40, noNaN: true }));
const sampleCount = fc.constantFrom(0, 1, 5, 400);

describe.each([
  ['auto', 700],
  ['proteus', 200],
  ['1pbf', 100],
  ['2pbf', 40],
] as const)('a filter of the family %s', (family, numRuns) => {
  it('misses no key, keeps to its budget, and answers alike once stored', () => {
    const property = fc.property(sortedKeys, budget, sampleCount, fc.nat(), (keys, bitsPerKey, count, seed) => {
      const sample = BigUint64Array.from(
        rangesAround(keys, seed + 1, count)
          .slice(0, count)
          .flat(),
      );
      const built = buildKeyFilter({ keys, sample, bitsPerKey, family });
      const bytes = built.toBytes();
      const loaded = loadKeyFilter(bytes);
      const ranges = rangesAround(keys, seed);

      expect(missedRanges(built, keys, ranges)).toEqual([]);
      expect(ranges.filter(([lo, hi]) => built.mayContain(lo, hi) !== loaded.mayContain(lo, hi))).toEqual([]);
      expect(built.keyCount).toBe(new Set(keys).size);
      expect(bytes.length).toBe(built.byteLength);
      expect(bytes.length).toBeLessThanOrEqual((built.keyCount * bitsPerKey) / 8 + 128);
      expect(Buffer.compare(loaded.toBytes(), bytes)).toBe(0);

      const [low, high] = loaded.expectedFprInterval;
      expect(0 <= low && low <= built.expectedFpr && built.expectedFpr <= high && high <= 1).toBe(true);
    });
    fc.assert(property, { seed: SEED, numRuns });
  });
});

it('holds any keys exactly when bytesMin has room for them', () => {
  const property = fc.property(sortedKeys, fc.nat(), (keys, seed) => {
    const filter = buildKeyFilter({ keys, bitsPerKey: 1, bytesMin: 8 * keys.length });
    const wrong = rangesAround(keys, seed).filter(([lo, hi]) => filter.mayContain(lo, hi) !== holdsKey(keys, lo, hi));
    expect(wrong).toEqual([]);
    expect([filter.expectedFpr, ...filter.expectedFprInterval]).toEqual([0, 0, 0]);
  });
  fc.assert(property, { seed: SEED, numRuns: 200 });
});

it('answers a range in halves as it does in bigints', () => {
  const halves = (value: bigint) => [Number(value >> 32n), Number(value & 0xffffffffn)] as const;
  const property = fc.property(sortedKeys, fc.nat(), (keys, seed) => {
    const filter = buildKeyFilter({ keys });
    const differing = rangesAround(keys, seed).filter(
      ([lo, hi]) => filter.mayContainHalves(...halves(lo), ...halves(hi)) !== filter.mayContain(lo, hi),
    );
    expect(differing).toEqual([]);
  });
  fc.assert(property, { seed: SEED, numRuns: 50 });
});
