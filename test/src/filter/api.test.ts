import { describe, expect, it } from 'vitest';
import { Random } from '../../../bench/filter/random.js';
import { uniformKeys } from '../../../bench/filter/workloads.js';
import { buildFilter, type FilterOptions, loadFilter } from '../../../src/filter/index.js';
import { buildKeyFilter } from '../../../src/filter/internal.js';
import { MAX, SEED } from './support.js';

const keys = uniformKeys(new Random(SEED), 2000).sort();
const FAMILIES = ['auto', 'proteus', '1pbf', '2pbf'] as const;

describe('buildFilter', () => {
  it.each(FAMILIES)('rejects every range when there are no keys (%s)', (family) => {
    const filter = loadFilter(buildFilter({ keys: new BigUint64Array(0), family }).toBytes());
    expect([filter.mayContain(0n, MAX), filter.mayContain(0n, 0n), filter.mayContain(1n, 1n)]).toEqual([
      false,
      false,
      false,
    ]);
    expect(filter.expectedFprInterval).toEqual([0, 0]);
  });

  it('spends 12 bits on each distinct key by default', () => {
    const repeated = BigUint64Array.from([...keys, ...keys, ...keys]).sort();
    const { length } = buildFilter({ keys: repeated }).toBytes();
    expect(length).toBeGreaterThan(keys.length * 1.45);
    expect(length).toBeLessThanOrEqual(keys.length * 1.5 + 128);
  });

  it('neither changes its arguments nor depends on them afterwards', () => {
    const own = BigUint64Array.of(7n, 1000n, 2n ** 63n + 1n, MAX).subarray(1);
    const sample = BigUint64Array.of(9n, 12n, 3n, 1n);
    const filter = buildFilter({ keys: own, sample, bitsPerKey: 64 });
    expect([...own, ...sample]).toEqual([1000n, 2n ** 63n + 1n, MAX, 9n, 12n, 3n, 1n]);
    own.fill(0n);
    expect([filter.mayContain(1000n, 1000n), filter.mayContain(7n, 7n)]).toEqual([true, false]);
  });

  it('gives the same bytes for the same arguments', () => {
    const sample = BigUint64Array.from([...keys].flatMap((key) => [key + 1n, key + 9n]));
    expect(buildFilter({ keys, sample }).toBytes()).toEqual(buildFilter({ keys, sample }).toBytes());
  });

  it('describes its design in plain data', () => {
    const seconds = BigUint64Array.from({ length: 500 }, (_, index) => 2n ** 63n + BigInt(index ** 2) * 1_000_000n);
    const { design } = buildFilter({ keys: seconds });
    expect(JSON.parse(JSON.stringify(design))).toEqual(design);
    expect(design).toEqual({
      base: '9223372036854775808',
      stride: '1000000',
      gaps: 0,
      levels: [{ kind: 'elias-fano', prefixBits: 64, bytes: expect.any(Number) }],
    });
  });

  it.each([
    [{ keys: BigUint64Array.of(1n, 5n, 5n, 4n) }, 'keys[3] = 4 follows 5'],
    [{ keys: new BigInt64Array(2) }, 'keys must be a sorted BigUint64Array'],
    [{ keys, sample: [1n, 2n] }, 'sample must be a BigUint64Array'],
    [{ keys, sample: new BigUint64Array(3) }, 'its length is 3'],
    [{ keys, bitsPerKey: 0 }, 'above 0, not 0'],
    [{ keys, bitsPerKey: Number.NaN }, 'not NaN'],
    [{ keys, bitsPerKey: Infinity }, 'not Infinity'],
    [{ keys, bitsPerKey: '12' }, 'not "12"'],
    [{ keys, bitsPerKey: 12n }, 'not 12n'],
    [{ keys, bytesMin: -1 }, 'bytesMin must be'],
    [{ keys, family: 'toString' }, 'one of auto, proteus, 1pbf, 2pbf'],
  ])('explains bad options (%#)', (options, message) => {
    expect(() => buildKeyFilter(options as FilterOptions)).toThrow(
      expect.objectContaining({ code: 'FILTER_INVALID_INPUT', message: expect.stringContaining(message) }),
    );
  });
});

describe.each(FAMILIES)('mayContain (%s)', (family) => {
  const filter = buildFilter({ keys: BigUint64Array.of(0n, 5n, MAX), family });

  it('takes lo > hi as empty', () => {
    expect([filter.mayContain(5n, 0n), filter.mayContain(MAX, 0n)]).toEqual([false, false]);
  });

  it('finds keys in the part of a range that lies within the key space', () => {
    expect([
      filter.mayContain(-1n, 0n),
      filter.mayContain(MAX, MAX + 1n),
      filter.mayContain(-(2n ** 70n), 2n ** 70n),
    ]).toEqual([true, true, true]);
  });

  it('finds none outside it', () => {
    expect([filter.mayContain(-9n, -1n), filter.mayContain(MAX + 1n, MAX + 9n)]).toEqual([false, false]);
  });
});

describe('loadFilter', () => {
  const bytes = buildFilter({ keys }).toBytes();
  const placedAt = (offset: number) => {
    const view = Buffer.from(new ArrayBuffer(bytes.length + 16), offset, bytes.length);
    view.set(bytes);
    return view;
  };

  it.each([0, 1, 2, 3, 4, 8])('reads bytes that start at offset %i', (offset) => {
    const filter = loadFilter(placedAt(offset));
    expect(keys.every((key) => filter.mayContain(key, key))).toBe(true);
  });

  it('does not copy aligned bytes', () => {
    const view = placedAt(8);
    const filter = loadFilter(view);
    view[view.length >>> 1] ^= 1;
    expect(filter.toBytes()[view.length >>> 1]).toBe(view[view.length >>> 1]);
  });
});
