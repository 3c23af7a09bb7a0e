import fc from 'fast-check';
import { expect, test } from 'vitest';
import { overlaps } from '../../../src/keys/bounds.js';
import { complement, intersect, unionOf } from '../../../src/keys/ranges.js';

const KEYS = Array.from({ length: 14 }, (_, at) => BigInt(at - 1));
const end = fc.option(fc.bigInt({ min: 0n, max: 11n }), { nil: undefined });
const ranges = fc.array(fc.record({ lo: end, end }), { maxLength: 4 });
const members = (set) =>
  KEYS.filter((key) => set.some(({ lo, end }) => (lo === undefined || lo <= key) && (end === undefined || key < end)));

test('range sets behave as the sets of their keys', () => {
  fc.assert(
    fc.property(ranges, ranges, fc.constantFrom(...KEYS), fc.nat(3), (a, b, min, span) => {
      const [inA, inB] = [members(a), members(b)];
      expect(members(unionOf(a))).toEqual(inA);
      expect(members(intersect(unionOf(a), unionOf(b)))).toEqual(inA.filter((key) => inB.includes(key)));
      expect(members(complement(unionOf(a)))).toEqual(KEYS.filter((key) => !inA.includes(key)));
      const max = min + BigInt(span);
      expect(overlaps({ nullCount: 0, min, max }, unionOf(a))).toBe(inA.some((key) => min <= key && key <= max));
    }),
    { seed: 1, numRuns: 2000 },
  );
});
