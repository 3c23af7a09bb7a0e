import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { checksum } from '../../../../src/filter/format/frame.js';
import { buildKeyFilter, FilterError } from '../../../../src/filter/internal.js';
import { buildTupleFilter, loadTupleFilter } from '../../../../src/filter/tuple/index.js';
import { equalTo, partsOf, rangesAround, text } from './cases.js';
import { STORED_PAGES } from './stored-pages.js';

const stored: Record<string, { label: string; base64: string }> = JSON.parse(
  readFileSync(new URL('version-1.json', import.meta.url), 'utf8'),
);

describe.each(Object.entries(STORED_PAGES))('a stored filter of %s', (name, { rows, absent }) => {
  const bytes = new Uint8Array(Buffer.from(stored[name].base64, 'base64'));
  const ranges = rows.flatMap(rangesAround);

  it('is still read as it was written', () => {
    const filter = loadTupleFilter(bytes);
    expect(filter.describe()).toBe(stored[name].label);
    expect(ranges.filter((range) => !filter.mayContain(range))).toEqual([]);
    expect(absent.filter((range) => filter.mayContain(range)).length).toBeLessThan(absent.length / 10);
    expect(filter.toBytes()).toEqual(bytes);
  });

  it('loads from any offset', () => {
    const shifted = new Uint8Array(bytes.length + 1);
    shifted.set(bytes, 1);
    expect(loadTupleFilter(shifted.subarray(1)).toBytes()).toEqual(bytes);
  });

  it('is refused when cut or altered', () => {
    const damage = expect.objectContaining({ code: 'FILTER_DAMAGED' });
    fc.assert(
      fc.property(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 }), (at, flip) => {
        expect(() => loadTupleFilter(bytes.subarray(0, at))).toThrow(damage);
        expect(() => loadTupleFilter(bytes.with(at, bytes[at] ^ flip))).toThrow(damage);
      }),
      { seed: 4, numRuns: 100 },
    );
  });

  it('gives an answer or a FilterError when altered under a matching checksum', () => {
    const wordCount = bytes.length / 4;
    const word = fc.oneof(fc.nat(70), fc.integer({ min: 0, max: 2 ** 32 - 1 }), fc.constant(2 ** 32 - 1));
    const wordIndex = fc.oneof(fc.nat(Math.min(40, wordCount - 2)), fc.nat(wordCount - 2));
    fc.assert(
      fc.property(wordIndex, word, (at, value) => {
        const words = new Uint32Array(bytes.slice().buffer).with(at, value);
        words[wordCount - 1] = checksum(words, wordCount - 1);
        try {
          const filter = loadTupleFilter(new Uint8Array(words.buffer));
          return [...ranges.slice(0, 24), ...absent].every((range) => typeof filter.mayContain(range) === 'boolean');
        } catch (error) {
          return error instanceof FilterError;
        }
      }),
      { seed: 5, numRuns: 400 },
    );
  });
});

describe('loadTupleFilter', () => {
  it('keeps a view of aligned bytes', () => {
    const bytes = buildTupleFilter({ parts: partsOf([[text('abc')]], 1), bitsPerKey: 12 }).toBytes();
    const filter = loadTupleFilter(bytes);
    bytes.set(text('xyz'), Buffer.from(bytes).indexOf('abc'));
    expect(filter.mayContain(equalTo(text('xyz')))).toBe(true);
  });

  it('refuses a filter of 64-bit keys', () => {
    const bytes = buildKeyFilter({ keys: BigUint64Array.of(1n) }).toBytes();
    expect(() => loadTupleFilter(bytes)).toThrow(expect.objectContaining({ code: 'FILTER_UNSUPPORTED' }));
  });
});
