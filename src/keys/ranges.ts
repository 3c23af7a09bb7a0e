import { type Key, successor } from './key.js';

/** The keys k with lo <= k < end. A missing side has no limit. */
export interface Range {
  readonly lo: Key | undefined;
  readonly end: Key | undefined;
}

/** Sorted ranges, none empty and none overlapping. */
export type RangeSet = readonly Range[];

export const EVERY_KEY: RangeSet = [{ lo: undefined, end: undefined }];

export function pointRange(key: Key): Range {
  return { lo: key, end: successor(key) };
}

export function isPoint({ lo, end }: Range): boolean {
  return lo !== undefined && end === successor(lo);
}

export function isEveryKey(ranges: RangeSet): boolean {
  return ranges.length === 1 && ranges[0].lo === undefined && ranges[0].end === undefined;
}

function isBefore(lo: Key | undefined, end: Key | undefined): boolean {
  return lo === undefined || end === undefined || lo < end;
}

function byStart(a: Range, b: Range): number {
  if (a.lo === b.lo) return 0;
  return a.lo === undefined || (b.lo !== undefined && a.lo < b.lo) ? -1 : 1;
}

function endsFirst(a: Range, b: Range): boolean {
  return b.end === undefined || (a.end !== undefined && a.end < b.end);
}

/** Sorts and merges ranges. Adjacent ones stay apart, so that `IN (1, 2)` is two points for a composite index. */
export function unionOf(ranges: readonly Range[]): RangeSet {
  const merged: Range[] = [];
  for (const range of ranges.filter(({ lo, end }) => isBefore(lo, end)).sort(byStart)) {
    const last = merged.at(-1);
    if (!last || !isBefore(range.lo, last.end)) merged.push(range);
    else if (endsFirst(last, range)) merged[merged.length - 1] = { lo: last.lo, end: range.end };
  }
  return merged;
}

export function intersect(a: RangeSet, b: RangeSet): RangeSet {
  const common: Range[] = [];
  for (let inA = 0, inB = 0; inA < a.length && inB < b.length; ) {
    const { lo } = byStart(a[inA], b[inB]) > 0 ? a[inA] : b[inB];
    const { end } = endsFirst(a[inA], b[inB]) ? a[inA++] : b[inB++];
    if (isBefore(lo, end)) common.push({ lo, end });
  }
  return common;
}

/** The keys outside `ranges`. Never pass a superset of the true keys: its complement would lose matching rows. */
export function complement(ranges: RangeSet): RangeSet {
  const gaps: Range[] = [];
  let from: Key | undefined;
  for (const { lo, end } of ranges) {
    if (lo !== undefined && isBefore(from, lo)) gaps.push({ lo: from, end: lo });
    if (end === undefined) return gaps;
    from = end;
  }
  return [...gaps, { lo: from, end: undefined }];
}

/** The index of the first range that holds `key` or lies after it; the set's length if there is none. */
export function firstReaching(ranges: RangeSet, key: Key): number {
  let left = 0;
  let right = ranges.length;
  while (left < right) {
    const middle = (left + right) >>> 1;
    const { end } = ranges[middle];
    if (end !== undefined && end <= key) left = middle + 1;
    else right = middle;
  }
  return left;
}

/** Whether the range starts at or before `key`. A missing key stands for no limit. */
export function startsBy({ lo }: Range, key: Key | undefined): boolean {
  return lo === undefined || key === undefined || lo <= key;
}
