import { expect, test } from 'vitest';
import { buildKeyFilter, KeySieve } from '../../../src/filter/internal.js';
import { dice, seeds } from '../../support/random.js';

const LAST_KEY = 2n ** 64n - 1n;

test.for(seeds(2))('a sieve drops no filter that holds a key of the range, and most others (seed %i)', (seed) => {
  const { below, pick } = dice(seed);
  const under = (limit) => ((BigInt(below(2 ** 32)) << 32n) | BigInt(below(2 ** 32))) % limit;
  const keySets = Array.from({ length: 70 }, () => {
    const stride = pick([1n, 1n, 3n, 1000n, 2n ** 20n, 999_999_937n]);
    const steps = pick([2n ** 18n, 2n ** 33n, 2n ** 54n, LAST_KEY].filter((span) => span * stride <= LAST_KEY));
    const room = LAST_KEY - steps * stride;
    const base = pick([0n, room, under(room + 1n)]);
    return BigUint64Array.from({ length: 600 }, () => base + stride * under(steps + 1n)).sort();
  });
  const sieve = new KeySieve(keySets.length + 1);
  for (const [slot, keys] of keySets.entries())
    sieve.set(slot, buildKeyFilter({ keys, bitsPerKey: pick([8, 12, 40]) }));
  const slots = [...keySets.keys(), keySets.length];

  let keptCount = 0;
  for (let count = 0; count < 3000; count++) {
    const slot = below(keySets.length);
    const key = pick([keySets[slot][0], keySets[slot].at(-1), pick(keySets[slot]), pick(keySets[slot])]);
    const [lo, hi] = [key - pick([0n, 0n, 1n, 5000n]), key + pick([0n, 0n, 1n, 5000n])];
    const words = new Uint32Array(BigUint64Array.of(lo < 0n ? 0n : lo, hi > LAST_KEY ? LAST_KEY : hi).buffer);
    const kept = new Uint8Array(slots.length);
    sieve.sift(slots, [...words], kept);
    expect([kept[slot], kept.at(-1)], `${lo} to ${hi}`).toEqual([1, 1]);
    keptCount += kept.reduce((sum, flag) => sum + flag);
  }
  expect(keptCount / 3000).toBeLessThan(slots.length / 3);
});
