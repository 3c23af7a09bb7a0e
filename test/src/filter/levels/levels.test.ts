// The model picks only a few of the possible designs. These tests force all the others too.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Random } from '../../../../bench/filter/random.js';
import { holdsKey, uniformKeys } from '../../../../bench/filter/workloads.js';
import { assemble } from '../../../../src/filter/assemble.js';
import { loadKeyFilter } from '../../../../src/filter/internal.js';
import { unmapped } from '../../../../src/filter/keys/key-map.js';
import { distinctWords, type KeySet } from '../../../../src/filter/keys/key-set.js';
import { LEVEL_KINDS } from '../../../../src/filter/levels/kinds.js';
import { type LevelKind, PROBES_MAX } from '../../../../src/filter/levels/level.js';
import { ribbonKind } from '../../../../src/filter/levels/ribbon-level.js';
import { type LevelPlan, planExact, planHashed } from '../../../../src/filter/model/search.js';
import { trieLayoutsOf } from '../../../../src/filter/parts/trie-layout.js';
import { missedRanges, rangesAround, SEED, sortedKeys, words } from '../support.js';

const EXACT_KINDS = LEVEL_KINDS.filter((kind) => kind.exact);
const HASHED_KINDS = LEVEL_KINDS.filter((kind) => !kind.exact);
/** The kinds that can be a first level. A key list always holds all 64 bits, so no level can follow it. */
const FIRST_LEVELS = [undefined, ...LEVEL_KINDS]
  .filter((kind) => kind?.name !== 'key-list')
  .map((kind) => [kind?.name ?? 'no other level', kind] as const);
const wholeLength = fc.oneof(fc.integer({ min: 1, max: 64 }), fc.constantFrom(31, 32, 33, 64));
const bitsEach = fc.integer({ min: 0, max: 40 });

/** Plans a level, or discards the test case if the kind cannot be built at that length in a sensible size. */
function plan(kind: LevelKind, keys: KeySet, prefixBits: number, bitsPerKey: number): LevelPlan {
  if (!kind.exact) return planHashed(kind, keys, prefixBits, kind.bytesMin + Math.floor((keys.count * bitsPerKey) / 8));
  const bytes = kind.sizer(keys)(prefixBits);
  fc.pre(bytes < 100_000);
  return planExact(kind, prefixBits, bytes);
}

it('gives every kind its own name and code', () => {
  expect(new Set(LEVEL_KINDS.flatMap(({ name, code }) => [name, code])).size).toBe(2 * LEVEL_KINDS.length);
});

describe.each(EXACT_KINDS)('$name', (kind) => {
  it('admits exactly the ranges that share a prefix with a key, in exactly the size it promised', () => {
    const property = fc.property(sortedKeys, wholeLength, fc.nat(), (keys, prefixBits, seed) => {
      const mapped = unmapped(distinctWords(keys));
      const level = plan(kind, mapped.keys, prefixBits, 0);
      const filter = loadKeyFilter(assemble(mapped, [level]).toBytes());
      const below = (1n << BigInt(64 - prefixBits)) - 1n;
      const wrong = rangesAround(keys, seed).filter(
        ([lo, hi]) => filter.mayContain(lo, hi) !== holdsKey(keys, lo & ~below, hi | below),
      );
      expect(wrong).toEqual([]);
      expect(filter.design.levels).toEqual([{ kind: kind.name, prefixBits, bytes: level.bytes }]);
    });
    fc.assert(property, { seed: SEED, numRuns: 200 });
  });
});

describe.each(HASHED_KINDS)('$name', (kind) => {
  it.each(FIRST_LEVELS)('misses no key under %s', (_, above) => {
    const cases = [sortedKeys, wholeLength, wholeLength, bitsEach, fc.nat()] as const;
    const property = fc.property(...cases, (keys, oneLength, otherLength, bitsPerKey, seed) => {
      fc.pre(oneLength !== otherLength);
      const mapped = unmapped(distinctWords(keys));
      const plans = [plan(kind, mapped.keys, Math.max(oneLength, otherLength), bitsPerKey)];
      if (above !== undefined) plans.unshift(plan(above, mapped.keys, Math.min(oneLength, otherLength), bitsPerKey));
      const filter = loadKeyFilter(assemble(mapped, plans).toBytes());
      expect(missedRanges(filter, keys, rangesAround(keys, seed))).toEqual([]);
      expect(filter.design.levels.filter(({ bytes }, index) => bytes > plans[index].bytes)).toEqual([]);
    });
    fc.assert(property, { seed: SEED, numRuns: 80 });
  });

  it('gives up on a range that needs too many probes', () => {
    const level = kind.build(unmapped(words(...Array.from({ length: 500 }, (_, key) => BigInt(key)))).keys, 64, 8000);
    const emptyRange = (length: number) => words(10_000n, 10_000n + BigInt(length - 1));
    expect(level.accuracy.groupBits).toBe(0);
    expect([PROBES_MAX, PROBES_MAX + 1].map((length) => level.mayContain(emptyRange(length)))).toEqual([false, true]);
  });
});

it('a ribbon keeps wide groups, and finds the few keys that share one', () => {
  const spread = uniformKeys(new Random(SEED), 20_000).map((key) => key & ~0xfffn);
  const keys = BigUint64Array.from([
    ...spread,
    ...spread.subarray(0, 6).map((key) => key + 100n),
    spread[0] + 200n,
  ]).sort();
  const mapped = unmapped(distinctWords(keys));
  const level = ribbonKind.build(mapped.keys, 64, 35_000);
  expect(level.accuracy.groupBits).toBeGreaterThanOrEqual(12);

  const filter = loadKeyFilter(assemble(mapped, [planHashed(ribbonKind, mapped.keys, 64, 35_000)]).toBytes());
  const around = Array.from(spread.subarray(0, 6), (key) => key + 100n).flatMap((key) =>
    rangesAround(BigUint64Array.of(key), SEED),
  );
  expect(missedRanges(filter, keys, [...around, ...rangesAround(keys, SEED)])).toEqual([]);
  expect(filter.mayContain(spread[0] + 1n, spread[0] + 99n)).toBe(false);
});

it('a trie is dense where its nodes are full, and sparse below', () => {
  const { keys } = unmapped(distinctWords(uniformKeys(new Random(SEED), 20_000).sort()));
  const { tiers, denseTierCount } = trieLayoutsOf(keys)(32);
  expect(denseTierCount).toBe(2);
  // Most branches hold one key by the third tier, and have ended in a suffix.
  expect(tiers[2].edgeCount).toBeLessThan(keys.count / 3);
});
