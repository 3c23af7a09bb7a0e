import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { buildTupleFilter, loadTupleFilter } from '../../../../src/filter/tuple/index.js';
import { holdsRow, pages, partsOf, rangesAround } from './cases.js';

const budgets = fc.record({
  bitsPerKey: fc.constantFrom(0.5, 4, 12, 12, 24, 60),
  bytesMin: fc.constantFrom(0, 0, 500),
  hasSample: fc.boolean(),
});

describe('a tuple filter', () => {
  it('never misses a key, keeps to its budget, and answers the same once loaded', () => {
    fc.assert(
      fc.property(pages, budgets, ({ rows, partCount, ranges }, { bitsPerKey, bytesMin, hasSample }) => {
        const sample = hasSample ? ranges : undefined;
        const filter = buildTupleFilter({ parts: partsOf(rows, partCount), sample, bitsPerKey, bytesMin });
        const bytes = filter.toBytes();
        const loaded = loadTupleFilter(bytes);
        const occupied = [...rows.flatMap(rangesAround), ...ranges.filter((range) => holdsRow(rows, range))];

        expect(occupied.filter((range) => !filter.mayContain(range) || !loaded.mayContain(range))).toEqual([]);
        expect(ranges.filter((range) => loaded.mayContain(range) !== filter.mayContain(range))).toEqual([]);
        expect(filter.keyCount).toBe(new Set(rows.map((row) => row.join('|'))).size);
        expect(bytes.length).toBe(filter.byteLength);
        expect(bytes.length).toBeLessThanOrEqual(Math.max(bytesMin, (filter.keyCount * bitsPerKey) / 8) + 128);
        expect(loaded.design).toEqual(JSON.parse(JSON.stringify(filter.design)));
        expect(loaded.expectedFpr).toBe(filter.expectedFpr);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  it('is exact when the keys fit', () => {
    fc.assert(
      fc.property(pages, ({ rows, partCount, ranges }) => {
        const filter = buildTupleFilter({ parts: partsOf(rows, partCount), bitsPerKey: 12, bytesMin: 100_000 });
        expect(filter.expectedFpr).toBe(0);
        expect(ranges.map((range) => filter.mayContain(range))).toEqual(ranges.map((range) => holdsRow(rows, range)));
      }),
      { seed: 2, numRuns: 100 },
    );
  });
});
