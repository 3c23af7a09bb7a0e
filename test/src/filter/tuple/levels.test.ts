// On small pages the model picks few of the possible designs, so these tests build each level to arbitrary designs.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fitCode } from '../../../../src/filter/tuple/codes/kinds.js';
import { Span } from '../../../../src/filter/tuple/codes/order-code.js';
import { loadTupleFilter } from '../../../../src/filter/tuple/index.js';
import { Bounds } from '../../../../src/filter/tuple/keys/bounds.js';
import { type SortedKeys, sortKeys } from '../../../../src/filter/tuple/keys/sorted-keys.js';
import { LayeredFilter } from '../../../../src/filter/tuple/layered-filter.js';
import { buildCellLevel } from '../../../../src/filter/tuple/levels/build-cell-level.js';
import type { Cut } from '../../../../src/filter/tuple/levels/cuts.js';
import { HashedLevel } from '../../../../src/filter/tuple/levels/hashed-level.js';
import type { Level } from '../../../../src/filter/tuple/levels/level.js';
import { occupiedRanges, type Page, pages, partsOf } from './cases.js';

const runs = { seed: 3, numRuns: 60 };
const filledPages = pages.filter(({ rows }) => rows.length > 0);
const keysOf = ({ rows, partCount }: Page) => sortKeys(partsOf(rows, partCount));
const budgetBytes = fc.constantFrom(100, 2000, 100_000);

function missedBy(level: Level, keys: SortedKeys, page: Page) {
  const built = new LayeredFilter(keys.count, 0, keys.widths, [level]);
  const loaded = loadTupleFilter(built.toBytes());
  return occupiedRanges(page).filter((range) => !built.mayContain(range) || !loaded.mayContain(range));
}

describe('sorted keys', () => {
  it('are the distinct rows in order', () => {
    const hex = (row: readonly Uint8Array[]) => row.map((value) => Buffer.from(value).toString('hex')).join(' ');
    fc.assert(
      fc.property(pages, (page) => {
        const { count, dictionaries, ranks } = keysOf(page);
        const rowAt = (key: number) => dictionaries.map((dictionary, part) => dictionary.value(ranks[part][key]));
        const sorted = Array.from({ length: count }, (_, key) => hex(rowAt(key)));
        expect(sorted).toEqual([...new Set(page.rows.map(hex))].sort());
      }),
      runs,
    );
  });
});

describe('a code', () => {
  it('rises with the values, and gives a query the code that it gave the key', () => {
    fc.assert(
      fc.property(filledPages, budgetBytes, (page, bytes) => {
        const [dictionary] = keysOf(page).dictionaries;
        const { code, codes } = fitCode(dictionary, { bytes, keyCount: dictionary.count });
        const covered = Array.from(codes, (_, rank) => {
          const span = new Span();
          code.cover(Bounds.point(dictionary.value(rank)), span);
          return [span.lowest, span.highest];
        });
        expect(covered).toEqual(Array.from(codes, (value) => [value, value]));
        expect(codes).toEqual(codes.toSorted());
        expect(codes.every((value) => Number.isInteger(value) && value >= 0 && value < code.size)).toBe(true);
      }),
      runs,
    );
  });
});

describe('a cell level', () => {
  const stage = fc.record({ isOrdered: fc.boolean(), bits: fc.integer({ min: 0, max: 31 }), hasSet: fc.boolean() });

  it('never misses a key, and keeps to its room, whatever its stages', () => {
    fc.assert(
      fc.property(filledPages, fc.array(stage, { minLength: 3, maxLength: 3 }), budgetBytes, (page, stages, bytes) => {
        const keys = keysOf(page);
        const plans = keys.dictionaries.map((dictionary, part) => ({
          fitted: stages[part].isOrdered ? fitCode(dictionary, { bytes, keyCount: keys.count }) : undefined,
          cellCount: Math.ceil(0.9 * 2 ** stages[part].bits),
          hasSet: stages[part].hasSet,
        }));
        const level = buildCellLevel(keys, plans, bytes);
        fc.pre(level !== undefined);
        expect(level.byteLength).toBeLessThanOrEqual(bytes);
        expect(missedBy(level, keys, page)).toEqual([]);
      }),
      runs,
    );
  });
});

describe('a hashed level', () => {
  const part = fc.nat(2);
  const cut: fc.Arbitrary<Cut> = fc.oneof(
    fc.record({ kind: fc.constant('value'), part, argument: fc.constant(0) }),
    fc.record({ kind: fc.constant('prefix'), part, argument: fc.integer({ min: 1, max: 130 }) }),
    fc.record({ kind: fc.constant('prefix'), part, argument: fc.integer({ min: 320, max: 420 }) }),
    fc.record({ kind: fc.constant('segments'), part, argument: fc.constantFrom(0, 0x2f, 0xff) }),
  );

  it('never misses a key, and keeps to its room, whatever its cuts', () => {
    fc.assert(
      fc.property(filledPages, fc.array(cut, { minLength: 2, maxLength: 4 }), budgetBytes, (page, anyCuts, bytes) => {
        const keys = keysOf(page);
        const cuts = anyCuts.map((each) => ({ ...each, part: each.part % page.partCount }));
        const level = HashedLevel.build(keys, cuts, bytes);
        expect(level.byteLength).toBeLessThanOrEqual(bytes);
        expect(missedBy(level, keys, page)).toEqual([]);
      }),
      runs,
    );
  });
});
