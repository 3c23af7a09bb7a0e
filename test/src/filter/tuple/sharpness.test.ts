import { describe, expect, it } from 'vitest';
import { mix } from '../../../../src/filter/parts/hash.js';
import { buildTupleFilter, type TupleRange } from '../../../../src/filter/tuple/index.js';
import { equalTo, number, partsOf, type Row, rangesAround, startingWith, text } from './cases.js';

const KEY_COUNT = 6000;
const QUERY_COUNT = 4000;

/** A distinct number for each index, so that queries made from rows past `KEY_COUNT` are nearly all empty. */
const random = (index: number) => mix(index + 1) >>> 0;
const hex = (index: number) => random(index).toString(16).padStart(8, '0');
const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, at) => make(at));
const around = (value: bigint, length: bigint, width = 8, equal: Row = []): TupleRange => ({
  equal,
  lo: number(value, width),
  end: number(value + length, width),
});

const url = (index: number) =>
  index % 2 === 0
    ? `https://example.com/api/v2/customers/${random(index)}/orders`
    : `https://example.com/static/thumbnails/${hex(index)}/small.jpg`;
const device = (index: number) => text(`sensor-${random(index) % 300}`);
const time = (index: number) => BigInt(random(-index));

interface Workload {
  row(index: number): Row;
  query(index: number): TupleRange;
  /** Set if the filter cannot foresee this kind of query from the keys alone. */
  needsSample?: true;
}

const workloads: Record<string, Workload> = {
  'prefixes of hex ids': {
    row: (index) => [text(hex(index) + hex(-index))],
    query: (index) => startingWith(text(hex(index).slice(0, 6))),
  },
  'equality on URLs': { row: (index) => [text(url(index))], query: (index) => equalTo(text(url(index))) },
  'folders of URLs': {
    row: (index) => [text(url(index))],
    query: (index) => startingWith(text(url(index).replace(/[^/]*$/, ''))),
  },
  'a device and a time range': {
    row: (index) => [device(index), number(time(index))],
    query: (index) => around(time(index), 10_000_000n, 8, [device(index)]),
  },
  'wide decimals with an outlier': {
    row: (index) => [number(index === 0 ? -(10n ** 15n) : time(index), 16)],
    query: (index) => around(time(index), 1000n, 16),
  },
  'values that differ from a key only at the end': {
    row: (index) => [text(`${hex(index)}${hex(-index)}-a`)],
    query: (index) => equalTo(text(`${hex(index % KEY_COUNT)}${hex(-(index % KEY_COUNT))}-b`)),
    needsSample: true,
  },
  'short ranges just after a key': {
    row: (index) => [number(time(index) << 20n)],
    query: (index) => around((time(index % KEY_COUNT) << 20n) + 1n, 4n),
    needsSample: true,
  },
};

describe.each(Object.entries(workloads))('at 12 bits a key, %s', (_, { row, query, needsSample }) => {
  const rows = times(KEY_COUNT, row);
  const parts = partsOf(rows, rows[0].length);
  const exact = buildTupleFilter({ parts, bitsPerKey: 2000 });
  const empty = times(QUERY_COUNT, (index) => query(KEY_COUNT + index)).filter((range) => !exact.mayContain(range));
  const [sample, probes] = [empty.slice(0, 500), empty.slice(500)];

  it.each(needsSample ? [500] : [0, 2, 500])('pass fewer than 6 times in 1,000 with a sample of %i', (sampleSize) => {
    const filter = buildTupleFilter({ parts, sample: sample.slice(0, sampleSize), bitsPerKey: 12 });
    expect(exact.describe()).toBe('list');
    expect(probes.filter((range) => filter.mayContain(range)).length / probes.length).toBeLessThan(0.006);
    expect(filter.expectedFpr).toBeLessThan(0.02);
    const someRows = rows.filter((_, index) => index % 10 === 0);
    expect(someRows.flatMap(rangesAround).every((range) => filter.mayContain(range))).toBe(true);
  });
});

describe('whole seconds stored as microseconds', () => {
  it('are held exactly beside a device', () => {
    const second = (index: number) => 1_000_000n * BigInt(random(-index) % 600);
    const rows = times(KEY_COUNT, (index) => [device(index), number(second(index))]);
    const filter = buildTupleFilter({ parts: partsOf(rows, 2), bitsPerKey: 12 });
    const gaps = times(1000, (index) => around(second(index) + 1n, 999_999n, 8, [device(index)]));
    expect(gaps.filter((range) => filter.mayContain(range))).toEqual([]);
  });
});
