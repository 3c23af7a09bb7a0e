import { type ByteColumn, buildTupleFilter, loadTupleFilter, type TupleRange } from '../../src/filter/tuple/index.js';
import { type Random, type Range, type Row, times, type Workload } from './workload.js';

export const BITS_PER_KEY = 12;
export const SAMPLE_SIZE = 2000;
export const PAGE_COUNT = 3;
export const QUERIES_PER_PAGE = 10_000;
/** Each build time is the least of this many runs, which excludes warm-up and noise from other programs. */
const BUILD_RUNS = 4;
const PROBE_RUNS = 15;
/** Few ranges are timed, so that they stay in the CPU cache, as when one query probes many filters. */
const TIMED_QUERIES = 200;

/** Means over the pages. Times are in nanoseconds, for each row or each probe. */
export interface Result {
  design: string;
  observedFpr: number;
  expectedFpr: number;
  bitsPerKey: number;
  buildTime: number;
  probeTime: number;
  buildRatio: number;
  probeRatio: number;
}

/** The baseline: a binary search of all the keys, sorted by the built-in sort. It is exact, but many times larger. */
class SortedRows {
  private readonly rows: readonly Row[];

  constructor(rows: readonly Row[]) {
    this.rows = rows.toSorted(compareRows);
  }

  /** Whether a row lies in the range. `lo` holds the range's equal parts, and then its lower end. */
  holds(lo: Row, end: string): boolean {
    let left = 0;
    for (let right = this.rows.length; left < right; ) {
      const middle = (left + right) >>> 1;
      if (compareRows(this.rows[middle], lo) < 0) left = middle + 1;
      else right = middle;
    }
    const row = this.rows[left];
    return (
      row !== undefined && lo.every((value, part) => (part + 1 < lo.length ? row[part] === value : row[part] < end))
    );
  }
}

function compareRows(row: Row, bound: Row): number {
  for (let part = 0; part < bound.length; part++) {
    if (row[part] !== bound[part]) return row[part] < bound[part] ? -1 : 1;
  }
  return 0;
}

export function measure(workload: Workload, random: Random): { sampled: Result; unsampled: Result } {
  const pages = times(PAGE_COUNT, () => pageOf(workload, random));
  return {
    sampled: meanOf(pages.map((page) => measurePage(page, page.sample))),
    unsampled: meanOf(pages.map((page) => measurePage(page, undefined))),
  };
}

function pageOf(workload: Workload, random: Random) {
  const rows = workload.rows(random).map((row) => row.map(flatten));
  const sorted = new SortedRows(rows);
  const empty: Range[] = [];
  const occupied: Range[] = [];
  while (empty.length < SAMPLE_SIZE + QUERIES_PER_PAGE) {
    const range = workload.query(random, rows);
    (sorted.holds([...range.equal, range.lo], range.end) ? occupied : empty).push(range);
  }
  const timed = empty.slice(-TIMED_QUERIES).map(({ equal, lo, end }) => ({
    lo: [...equal, lo].map(flatten),
    end: flatten(end),
  }));
  return {
    parts: rows[0].map((_, part) => columnOf(rows.map((row) => row[part]))),
    rowCount: rows.length,
    sample: empty.slice(0, SAMPLE_SIZE).map(encode),
    empty: empty.slice(SAMPLE_SIZE).map(encode),
    occupied: occupied.slice(0, QUERIES_PER_PAGE).map(encode),
    sortTime: leastTime(BUILD_RUNS, () => new SortedRows(rows)) / rows.length,
    searchTime: leastTime(PROBE_RUNS, () => timed.filter(({ lo, end }) => sorted.holds(lo, end))) / timed.length,
  };
}

function measurePage(page: ReturnType<typeof pageOf>, sample: TupleRange[] | undefined): Result {
  const build = () => buildTupleFilter({ parts: page.parts, sample, bitsPerKey: BITS_PER_KEY }).toBytes();
  const filter = loadTupleFilter(build());
  const passing = (ranges: TupleRange[]) => ranges.filter((range) => filter.mayContain(range)).length;
  if (passing(page.occupied) < page.occupied.length) throw new Error('The filter missed a key.');
  const observedFpr = passing(page.empty) / page.empty.length;
  const timed = page.empty.slice(-TIMED_QUERIES);
  const buildTime = leastTime(BUILD_RUNS, build) / page.rowCount;
  const probeTime = leastTime(PROBE_RUNS, () => passing(timed)) / timed.length;
  return {
    design: filter.describe(),
    observedFpr,
    expectedFpr: filter.expectedFpr,
    bitsPerKey: (8 * filter.byteLength) / filter.keyCount,
    buildTime,
    probeTime,
    buildRatio: buildTime / page.sortTime,
    probeRatio: probeTime / page.searchTime,
  };
}

function meanOf(results: Result[]): Result {
  const mean = { ...results[0] };
  for (const field of Object.keys(mean) as (keyof Result)[]) {
    if (field !== 'design') mean[field] = results.reduce((sum, result) => sum + result[field], 0) / results.length;
  }
  return mean;
}

function leastTime(runs: number, work: () => unknown): number {
  const timeOnce = () => {
    const start = performance.now();
    work();
    return 1e6 * (performance.now() - start);
  };
  return Math.min(...times(runs, timeOnce));
}

function bytesOf(value: string): Uint8Array {
  const bytes = new Uint8Array(value.length);
  for (let at = 0; at < value.length; at++) bytes[at] = value.charCodeAt(at);
  return bytes;
}

/** Copies a string into flat memory. V8 compares joined or sliced strings slowly, which would hurt the baseline. */
function flatten(value: string): string {
  return Buffer.from(value, 'latin1').toString('latin1');
}

function columnOf(values: string[]): ByteColumn {
  const offsets = new Uint32Array(values.length + 1);
  for (const [row, value] of values.entries()) offsets[row + 1] = offsets[row] + value.length;
  return { bytes: bytesOf(values.join('')), offsets };
}

function encode({ equal, lo, end }: Range): TupleRange {
  return { equal: equal.map(bytesOf), lo: bytesOf(lo), end: bytesOf(end) };
}
