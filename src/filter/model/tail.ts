// A good design errs on one query in thousands, so the choice rests on the few queries of the sample that come nearest
// to a key. Taken as they fell, they make the model pick whichever length happens to dodge them.
//
// But a query that is not aimed at a key is half as likely to share each further bit with one. So the nearest few are
// spread out by that law, which keeps their number and forgets their luck.
import type { KeySet } from '../keys/key-set.js';
import type { Range } from '../keys/uint64.js';
import { NO_QUERY, type Workload } from './workload.js';

/** Counts from here up are trusted as they are. */
const TRUSTED_COUNT = 32;
/** A query is left where it is if chance would put one so near in fewer than 1 of this many samples. */
const SURPRISE = 32;
/** How many real queries lend their ranges to the tail. */
const SHAPE_COUNT = 6;

/** The room that `smoothTail` needs in a workload. */
export const TAIL_QUERIES_MAX = 64 * SHAPE_COUNT;

export function smoothTail(workload: Workload, keys: KeySet): void {
  const { weightByNearness } = workload;
  const start = tailStart(weightByNearness, keys);
  if (start === 0 || start === 64) return;
  const end = Math.min(64, start + Math.ceil(Math.log2(SURPRISE * (sum(weightByNearness, start, 64) + 1))));
  const shapes = nearestRanges(workload, end);
  // One more than was seen, so that no length is ever promised to be free of collisions.
  const weight = (sum(weightByNearness, start, end) + 1) / shapes.length / (1 - 2 ** (start - 64));

  for (let nearness = start; nearness < end; nearness++) workload.clear(nearness);
  for (const shape of shapes) {
    for (let nearness = start, share = 0.5; nearness < 64; nearness++, share /= 2) {
      workload.add(shape, nearness, 0, share * weight);
    }
  }
}

/** The first nearness with too few queries at or beyond it. Zero if there are no queries. */
function tailStart(weightByNearness: Float64Array, keys: KeySet): number {
  let start = 64;
  for (let count = 0; start > 0 && count + weightByNearness[start - 1] < TRUSTED_COUNT; start--) {
    count += weightByNearness[start - 1];
  }
  // The law only holds for prefixes narrower than the distance between keys.
  const mostKeysApart = keys.prefixCounts.findIndex((prefixCount) => prefixCount > 0.75 * keys.count);
  const beyondNearest = weightByNearness.findLastIndex((weight) => weight > 0) + 1;
  return Math.min(Math.max(start, mostKeysApart, 1), beyondNearest);
}

function nearestRanges(workload: Workload, nearnessEnd: number): Range[] {
  const ranges: Range[] = [];
  for (let nearness = nearnessEnd - 1; nearness >= 0; nearness--) {
    let query = workload.firstByNearness[nearness];
    for (; query !== NO_QUERY && ranges.length < SHAPE_COUNT; query = workload.next[query]) {
      ranges.push(workload.ranges.subarray(4 * query, 4 * query + 4));
    }
  }
  return ranges;
}

function sum(values: Float64Array, start: number, end: number): number {
  return values.subarray(start, end).reduce((total, value) => total + value, 0);
}
