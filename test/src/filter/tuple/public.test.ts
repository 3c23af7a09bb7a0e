import fc from 'fast-check';
import { describe, expect, expectTypeOf, it } from 'vitest';
import { buildFilter, type Filter, loadFilter, type StringFilter } from '../../../../src/filter/index.js';

const invalidInput = expect.objectContaining({ code: 'FILTER_INVALID_INPUT' });

describe('buildFilter with strings', () => {
  it('answers ranges and prefixes, before and after loading', () => {
    const built = buildFilter({ keys: ['pear', 'apple', 'fig', 'apple'] });
    for (const filter of [built, loadFilter<StringFilter>(built.toBytes())]) {
      expect(filter.mayContain('fig', 'fig')).toBe(true);
      expect(filter.mayContain('b', 'fig')).toBe(true);
      expect(filter.mayContain('b', 'fi')).toBe(false);
      expect(filter.mayContain('pear', 'apple')).toBe(false);
      expect(filter.mayContainPrefix('')).toBe(true);
      expect(filter.mayContainPrefix(Uint8Array.of(0x70))).toBe(true);
      expect(filter.mayContainPrefix('pears')).toBe(false);
    }
  });

  it('orders strings by their UTF-8 bytes', () => {
    const filter = buildFilter({ keys: ['😀'] });
    expect(filter.mayContain('\uffff', '\u{10ffff}')).toBe(true);
    expect(filter.mayContain('', '\uffff')).toBe(false);
    expect(filter.mayContainPrefix('😀'.slice(0, 1))).toBe(true);
  });

  it('holds nothing without keys', () => {
    expect(buildFilter({ keys: [] }).mayContainPrefix('')).toBe(false);
  });

  it('designs itself from the sample', () => {
    const keys = Array.from({ length: 2000 }, (_, index) => `${(index * 7919) % 10_007}-some-long-tail-a`);
    const nearMisses = keys.map((key) => `${key.slice(0, -1)}b`);
    const sample = nearMisses.slice(0, 100).map((key, index) => (index % 2 ? { lo: key, hi: key } : { prefix: key }));
    const filter = buildFilter({ keys, sample });
    expect(nearMisses.filter((key) => filter.mayContainPrefix(key)).length).toBeLessThan(100);
    expect(filter.toBytes().length).toBeLessThanOrEqual(2000 * 1.5 + 128);
  });
});

describe('buildFilter with tuples', () => {
  type Tuple = readonly (string | bigint)[];
  const word = fc.constantFrom('', 'a', 'a\0', 'ab', 'b');
  const tuple = fc.tuple(word, fc.constantFrom(-(2n ** 127n), -1n, 0n, 255n, 256n, 2n ** 64n, 2n ** 127n - 1n), word);
  const end = fc.tuple(tuple, fc.integer({ min: 1, max: 3 })).map(([parts, length]): Tuple => parts.slice(0, length));
  const order = (key: Tuple, bound: Tuple) => {
    const part = bound.findIndex((value, index) => value !== key[index]);
    return part < 0 ? 0 : key[part] < bound[part] ? -1 : 1;
  };

  it('orders them part by part, and leaves the parts after a short end free', () => {
    fc.assert(
      fc.property(fc.array(tuple, { maxLength: 8 }), end, end, (keys, lo, hi) => {
        const isOccupied = keys.some((key) => order(key, lo) >= 0 && order(key, hi) <= 0);
        expect(buildFilter({ keys, bitsPerKey: 1000 }).mayContain(lo, hi)).toBe(isOccupied);
      }),
      { seed: 6, numRuns: 1000 },
    );
  });

  it('takes the last part of a prefix as the prefix', () => {
    const filter = buildFilter({ keys: [['eu', 'sensor-1']] });
    expect(filter.mayContainPrefix(['eu', 'sen'])).toBe(true);
    expect(filter.mayContainPrefix(['e', 'sen'])).toBe(false);
  });
});

describe('wrong input', () => {
  it.each([
    ['bare bigints', { keys: [1n] }],
    ['a number in a tuple', { keys: [['a', 1]] }],
    ['an empty tuple', { keys: [[]] }],
    ['tuples of two lengths', { keys: [['a'], ['a', 'b']] }],
    ['bigints and strings in one part', { keys: [['a'], [1n]] }],
    ['a bigint of 129 bits', { keys: [[2n ** 127n]] }],
    ['a sample of bare strings', { keys: ['a'], sample: ['a'] }],
    ['a sample without an end', { keys: ['a'], sample: [{ lo: 'a' }] }],
    ['a budget of zero', { keys: ['a'], bitsPerKey: 0 }],
  ])('is refused: %s', (_, options) => {
    expect(() => buildFilter(options as never)).toThrow(invalidInput);
  });

  it('is refused in a probe', () => {
    const bytes = buildFilter({ keys: ['a'] }).toBytes();
    expect(() => loadFilter(bytes).mayContain(1n, 2n)).toThrow(invalidInput);
    expect(() => loadFilter<StringFilter>(bytes).mayContainPrefix(['a', 'b'])).toThrow(invalidInput);
  });
});

describe('keys of 64 bits', () => {
  it('go through the same two functions', () => {
    const loaded = loadFilter(buildFilter({ keys: BigUint64Array.of(2n) }).toBytes());
    expectTypeOf(loaded).toEqualTypeOf<Filter>();
    expect([loaded.mayContain(1n, 2n), loaded.mayContain(3n, 9n)]).toEqual([true, false]);
  });
});
