import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { buildTupleFilter, loadTupleFilter } from '../../../../src/filter/tuple/index.js';
import { equalTo, holdsRow, occupiedRanges, pages, partsOf, rangesAround, text } from './cases.js';

const budgets = fc.record({
  bitsPerKey: fc.constantFrom(0.5, 4, 12, 12, 24, 60),
  bytesMin: fc.constantFrom(0, 0, 500),
  hasSample: fc.boolean(),
});

describe('a tuple filter', () => {
  it('never misses a key, keeps to its budget, and answers the same once loaded', () => {
    fc.assert(
      fc.property(pages, budgets, (page, { bitsPerKey, bytesMin, hasSample }) => {
        const { rows, partCount, ranges } = page;
        const sample = hasSample ? ranges : undefined;
        const filter = buildTupleFilter({ parts: partsOf(rows, partCount), sample, bitsPerKey, bytesMin });
        const bytes = filter.toBytes();
        const loaded = loadTupleFilter(bytes);
        const occupied = occupiedRanges(page);

        expect(occupied.filter((range) => !filter.mayContain(range) || !loaded.mayContain(range))).toEqual([]);
        expect(ranges.filter((range) => loaded.mayContain(range) !== filter.mayContain(range))).toEqual([]);
        expect(filter.keyCount).toBe(new Set(rows.map((row) => row.join('|'))).size);
        expect(bytes.length).toBe(filter.byteLength);
        expect(bytes.length).toBeLessThanOrEqual(Math.max(bytesMin, (filter.keyCount * bitsPerKey) / 8) + 128);
        expect(loaded.design).toEqual(JSON.parse(JSON.stringify(filter.design)));
        expect(loaded.expectedFpr).toBe(filter.expectedFpr);
      }),
      { seed: 1, numRuns: 100 },
    );
  });

  it('takes values of a megabyte, and a thousand that each extend the last', () => {
    const huge = ['a', 'b', '/'].map((last) => text('/'.repeat(2 ** 20) + last));
    const ladder = Array.from({ length: 1000 }, (_, length) => text('x'.repeat(length)));
    const absent = equalTo(text(`${'/'.repeat(2 ** 20)}c`));
    for (const values of [huge, [...huge, ...ladder]]) {
      const rows = values.map((value) => [value]);
      const filter = buildTupleFilter({ parts: partsOf(rows, 1), sample: [absent], bitsPerKey: 12 });
      expect(rows.flatMap(rangesAround).every((range) => filter.mayContain(range))).toBe(true);
      expect(filter.mayContain(absent)).toBe(false);
      expect(filter.byteLength).toBeLessThanOrEqual(1.5 * rows.length + 128);
    }
  });

  it('reads one range at the width of each page', () => {
    const range = { equal: [], lo: Uint8Array.of(1), end: Uint8Array.of(1, 0) };
    const answers = [Uint8Array.of(1, 0), Uint8Array.of(1), Uint8Array.of(1, 0, 0)].map((value) =>
      buildTupleFilter({ parts: partsOf([[value]], 1), bitsPerKey: 12 }).mayContain(range),
    );
    expect(answers).toEqual([false, true, false]);
  });

  it('refuses columns that do not line up', () => {
    const [column] = partsOf([[text('a')], [text('b')]], 1);
    const shorter = { ...column, offsets: column.offsets.subarray(1) };
    const overrun = { ...column, bytes: column.bytes.subarray(1) };
    for (const parts of [[], [column, shorter], [overrun]]) {
      expect(() => buildTupleFilter({ parts, bitsPerKey: 12 })).toThrow(/part/);
    }
  });

  it('is exact when the keys fit', () => {
    fc.assert(
      fc.property(pages, ({ rows, partCount, ranges }) => {
        const filter = buildTupleFilter({ parts: partsOf(rows, partCount), bitsPerKey: 12, bytesMin: 100_000 });
        expect(filter.expectedFpr).toBe(0);
        expect(ranges.map((range) => filter.mayContain(range))).toEqual(ranges.map((range) => holdsRow(rows, range)));
      }),
      { seed: 2, numRuns: 60 },
    );
  });
});
