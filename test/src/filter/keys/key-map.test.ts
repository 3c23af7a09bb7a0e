import fc from 'fast-check';
import { expect, it } from 'vitest';
import { holdsKey } from '../../../../bench/filter/workloads.js';
import { fitKeyMaps } from '../../../../src/filter/keys/key-map.js';
import { distinctWords } from '../../../../src/filter/keys/key-set.js';
import { intersects } from '../../../../src/filter/keys/uint64.js';
import { rangesAround, SEED, sortedKeys, words } from '../support.js';

it('maps a range to one that holds a key if and only if it held one', () => {
  let withGaps = 0;
  let withStride = 0;
  const property = fc.property(sortedKeys, fc.nat(2000), fc.nat(), (keys, bytesMax, seed) => {
    for (const mapped of fitKeyMaps(distinctWords(keys), bytesMax)) {
      const wrong = rangesAround(keys, seed).filter(([lo, hi]) => {
        const range = words(lo, hi);
        return (mapped.map.mapInPlace(range) && intersects(mapped.keys.words, range)) !== holdsKey(keys, lo, hi);
      });
      expect(wrong).toEqual([]);
      if (mapped.map.gaps.count > 0) withGaps++;
      if (mapped.map.grid.stride > 1n) withStride++;
    }
  });
  fc.assert(property, { seed: SEED, numRuns: 400 });
  expect(Math.min(withGaps, withStride)).toBeGreaterThan(40);
});

it.each([1000n, 86_400_000_000n, 2n ** 40n, 3n * 2n ** 33n])('finds the stride %s', (stride) => {
  const steps = [0n, 600n, 900n, 960n, 961n];
  const [{ map }] = fitKeyMaps(words(...steps.map((step) => 12_345n + step * stride)), 0);
  expect([map.grid.base, map.grid.stride]).toEqual([12_345n, stride]);
});

it('closes the gap to a sentinel, and no other', () => {
  const ids = Array.from({ length: 1000 }, (_, index) => 2n ** 62n + BigInt(index * 97 + (index % 5)));
  const maps = fitKeyMaps(words(0n, ...ids), 1500);
  expect(maps.map(({ map, keys }) => [map.gaps.count, keys.largest < 100_000])).toEqual([[1, true]]);
});
