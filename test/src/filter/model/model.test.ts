import { describe, expect, it } from 'vitest';
import { countPositives } from '../../../../bench/filter/measure.js';
import { Random } from '../../../../bench/filter/random.js';
import {
  amongKeys,
  generateWorkload,
  type Recipe,
  uniformKeys,
  WORKLOAD_NAMES,
  WORKLOADS,
} from '../../../../bench/filter/workloads.js';
import { buildKeyFilter, type KeyFilter } from '../../../../src/filter/internal.js';
import { confidenceInterval } from '../../../../src/filter/model/confidence.js';
import type { Family } from '../../../../src/filter/types.js';
import { SEED } from '../support.js';

const SIZES = { keys: 10_000, sample: 8000, queries: 30_000 };

function observedRate(filter: KeyFilter, queries: BigUint64Array): number {
  return countPositives(filter, queries) / (queries.length / 2);
}

describe.each(WORKLOAD_NAMES)('on %s', (name) => {
  const { keys, sample, queries } = generateWorkload(WORKLOADS[name], SIZES, SEED);
  const measure = (family: Family) => {
    const filter = buildKeyFilter({ keys, sample, bitsPerKey: 10, family });
    return { filter, rate: observedRate(filter, queries) };
  };
  const noise = (rate: number) => 3 * Math.sqrt(rate * (1 / SIZES.sample + 1 / SIZES.queries)) + 2 / SIZES.queries;

  it('predicts the rate of each family, and a wider family does no worse', () => {
    const results = (['auto', 'proteus', '2pbf', '1pbf'] as const).map(measure);
    for (const { filter, rate } of results) {
      expect(Math.abs(filter.expectedFpr - rate), filter.describe()).toBeLessThan(Math.max(0.15 * rate, noise(rate)));
    }
    const [auto, proteus, twoBlooms, oneBloom] = results.map(({ rate }) => rate);
    expect(auto).toBeLessThan(0.8 * proteus + noise(0));
    expect(Math.max(proteus, twoBlooms)).toBeLessThan(oneBloom + noise(oneBloom));
  });
});

describe('the choice of design', () => {
  const designFor = (recipe: Recipe, options: { family?: Family; sampleCount?: number } = {}) => {
    const sizes = { ...SIZES, sample: options.sampleCount ?? SIZES.sample, queries: 0 };
    const { keys, sample } = generateWorkload(recipe, sizes, SEED);
    return buildKeyFilter({ keys, sample, bitsPerKey: 10, family: options.family }).describe().replace(/ \d+/g, '');
  };

  it.each([
    ['uniform-correlated-point', 'auto', 'ribbon'],
    ['normal-split', 'auto', 'elias-fano + ribbon'],
    ['bursty-span-large', 'auto', 'gaps + elias-fano'],
    ['normal-split', 'proteus', 'trie + bloom'],
    ['normal-split', '2pbf', 'bloom + bloom'],
    ['normal-split', '1pbf', 'bloom'],
  ] as const)('on %s in the family %s is %s', (name, family, design) => {
    expect(designFor(WORKLOADS[name], { family })).toBe(design);
  });

  it('is exact prefixes before any query has been seen', () => {
    expect(designFor(WORKLOADS['uniform-uniform-point'], { sampleCount: 0 })).toBe('elias-fano');
    expect(designFor(WORKLOADS['bursty-split'], { sampleCount: 0 })).toBe('gaps + elias-fano');
  });

  it('does not give up long ranges because a few queries were points', () => {
    expect(designFor(WORKLOADS['uniform-uniform-point'], { sampleCount: 20 })).toBe('elias-fano');
  });

  it.each([3, 30, 300])('from %i queries does no harm on average', (sampleCount) => {
    const totals = { withSample: 0, without: 0 };
    for (let page = 0; page < 25; page++) {
      const sizes = { keys: 2000, sample: sampleCount, queries: 5000 };
      const { keys, sample, queries } = generateWorkload([uniformKeys, amongKeys(2 ** 45)], sizes, SEED + page);
      totals.withSample += observedRate(buildKeyFilter({ keys, sample, bitsPerKey: 10 }), queries);
      totals.without += observedRate(buildKeyFilter({ keys, bitsPerKey: 10 }), queries);
    }
    expect(totals.withSample).toBeLessThan(1.15 * totals.without);
  });

  it('ignores ranges of the sample that hold a key or are reversed', () => {
    const { keys, sample } = generateWorkload(WORKLOADS['normal-split'], { ...SIZES, queries: 0 }, SEED);
    const noise = [...keys].flatMap((key) => [key - 3n, key, key + 9n, key + 2n]);
    const noisy = BigUint64Array.from([...noise, ...sample]);
    expect(buildKeyFilter({ keys, sample: noisy }).toBytes()).toEqual(buildKeyFilter({ keys, sample }).toBytes());
  });
});

describe('expectedFpr', () => {
  it('without a sample is that of ranges anywhere among the keys', () => {
    const { keys, queries } = generateWorkload([uniformKeys, amongKeys(2 ** 40)], { ...SIZES, sample: 0 }, SEED);
    const filter = buildKeyFilter({ keys, bitsPerKey: 7 });
    expect(filter.expectedFpr / observedRate(filter, queries)).toBeCloseTo(1, 1);
    expect(filter.expectedFprInterval).toEqual([0, 1]);
  });

  it.each([
    [0.0005, 2000],
    [0.05, 500],
    [0.5, 100],
  ])('has an interval that holds a true rate of %d over %i queries', (rate, count) => {
    const random = new Random(SEED);
    const intervals = Array.from({ length: 400 }, () => {
      const positives = Array.from({ length: count }, () => random.fraction()).filter((draw) => draw < rate);
      return confidenceInterval(positives.length / count, count);
    });
    expect(intervals.filter(([low, high]) => low <= rate && rate <= high).length).toBeGreaterThan(0.95 * 400);
  });

  it('is as sure as the paper says: within 0.01 of 10% over 10,000 queries', () => {
    const [low, high] = confidenceInterval(0.1, 10_000);
    expect(Math.max(0.1 - low, high - 0.1)).toBeLessThan(0.01);
  });
});
