import { describe, expect, it } from 'vitest';
import { Bloom } from '../../../../src/filter/parts/bloom.js';
import { Ribbon } from '../../../../src/filter/parts/ribbon.js';

const STRANGERS = 300_000;

/** Consecutive even values, which a weak hash would not scatter. The odd ones serve as non-members. */
function members(count: number, half: 'low' | 'high'): Uint32Array {
  const values = new Uint32Array(2 * count);
  for (let index = 0; index < count; index++) values[2 * index + (half === 'low' ? 0 : 1)] = 2 * index;
  return values;
}

describe.each([
  ['Bloom', Bloom, 0.0083],
  ['Ribbon', Ribbon, 0.0013],
] as const)('%s', (_, kind, rateAtTenBits) => {
  it.each([
    [1, 40, 'low'],
    [300, 8, 'high'],
    [20_000, 0.5, 'low'],
    [20_000, 6.5, 'high'],
    [70_000, 10, 'low'],
    [5000, 50, 'low'],
  ] as const)('holds %i values in %d bits each, and errs at the rate it states', (count, bitsEach, half) => {
    const bytesMax = kind.bytesMin + Math.floor((count * bitsEach) / 8);
    const set = kind.build(members(count, half), bytesMax);
    const has = (value: number) => (half === 'low' ? set.has(0, value) : set.has(value, 0));
    let [found, admitted] = [0, 0];
    for (let index = 0; index < count; index++) if (has(2 * index)) found++;
    for (let index = 0; index < STRANGERS; index++) if (has(2 * index + 1)) admitted++;

    expect(found).toBe(count);
    expect(set.byteLength).toBeLessThanOrEqual(bytesMax);
    const expected = set.falsePositiveRate * STRANGERS;
    expect(Math.abs(admitted - expected)).toBeLessThan(0.15 * expected + 4 * Math.sqrt(expected) + 5);
  });

  it('predicts its rate before building', () => {
    const built = kind.build(members(50_000, 'low'), 62_500).falsePositiveRate;
    expect(built).toBeLessThan(rateAtTenBits);
    expect(kind.falsePositiveRate(50_000, 62_500) / built).toBeCloseTo(1, 1);
  });

  it('takes a value many times over', () => {
    expect(kind.build(new Uint32Array(40_000).fill(7), 30_000).has(7, 7)).toBe(true);
  });
});

it("a ribbon returns each member's payload and no other", () => {
  const payloadOf = (index: number) => (index * 37) % 256;
  const values = members(3000, 'high').map((word, at) => (at % 2 === 0 ? payloadOf(at / 2) : word));
  const ribbon = Ribbon.build(values, 3600, 8);
  expect(ribbon.payloadBitsMax).toBeGreaterThanOrEqual(8);
  const wrong = Array.from({ length: 3000 }, (_, index) => index).filter((index) => {
    const payload = payloadOf(index);
    const finds = (min: number, max: number) => min <= max && ribbon.hasPayloadIn(2 * index, 0, min, max);
    return !finds(payload, payload) || !finds(0, 255) || finds(0, payload - 1) || finds(payload + 1, 255);
  });
  expect(wrong).toEqual([]);
});
