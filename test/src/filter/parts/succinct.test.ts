import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Random } from '../../../../bench/filter/random.js';
import { BitVector } from '../../../../src/filter/parts/bit-vector.js';
import { setBit, wordsFor } from '../../../../src/filter/parts/bits.js';
import { EliasFano } from '../../../../src/filter/parts/elias-fano.js';
import { SEED } from '../support.js';

it('a bit vector ranks and selects every bit', () => {
  const density = fc.constantFrom(0, 0.002, 0.1, 0.5, 0.95, 1);
  const property = fc.property(fc.nat(2100), density, fc.nat(), (length, share, seed) => {
    const random = new Random(seed);
    const ones = Array.from({ length }, (_, position) => position).filter(() => random.fraction() < share);
    const bits = new Uint32Array(wordsFor(length));
    for (const position of ones) setBit(bits, position);
    const vector = BitVector.build(bits, length);

    expect(ones.map((position) => vector.rank(position))).toEqual(ones.map((_, rank) => rank));
    expect([...ones, length].map((_, rank) => vector.select(rank))).toEqual([...ones, length]);
    expect([-1, ...ones].map((position) => vector.nextOne(position + 1))).toEqual([...ones, length]);
  });
  fc.assert(property, { seed: SEED, numRuns: 100 });
});

it('an Elias-Fano set finds its values and nothing between them', () => {
  const property = fc.property(fc.nat(1500), fc.nat(30), fc.nat(), (count, stepBitsMax, seed) => {
    const random = new Random(seed);
    let value = -1;
    const values = Array.from({ length: count }, () => {
      value += random.integer(1, 2 ** random.integer(0, stepBitsMax));
      return value;
    });
    const set = EliasFano.build(Float64Array.from(values));

    expect(set.byteLength).toBe(EliasFano.byteLength(count, values.at(-1) ?? 0));
    const wrong = values.filter((each, index) => {
      const [gapStart, gapEnd] = [each + 1, (values[index + 1] ?? 2 ** 53) - 1];
      if (!set.intersects(each, each) || set.countBelow(each) !== index) return true;
      if (gapStart <= gapEnd && set.intersects(gapStart, gapEnd)) return true;
      return set.intersects(gapStart, gapEnd + 1) !== index < count - 1;
    });
    expect(wrong).toEqual([]);
  });
  fc.assert(property, { seed: SEED, numRuns: 150 });
});
