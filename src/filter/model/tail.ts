// Smooths the *tail* of a sample: the few queries of greatest *nearness*, the leading bits shared with a key. A good
// design errs on one query in thousands, so these few decide the prefix length, which would overfit by just missing
// them. A query that is not aimed at a key is half as likely to share each further bit with one. So the tail is
// replaced by queries of about the same total weight whose nearness follows that halving law.
import type { KeySet } from '../keys/key-set.js';
import type { Range } from '../keys/uint64.js';
import { NO_QUERY, type Workload } from './workload.js';

/** The tail has fewer queries than this. A larger count is reliable without smoothing. */
const TRUSTED_COUNT = 32;
/** A query so near a key that chance gives one in under 1 of this many samples is taken as aimed, and kept as it is. */
const SURPRISE = 32;
/** The smoothed tail copies the ranges of this many real queries, so that it has realistic lengths. */
const TEMPLATE_COUNT = 6;

/** The most queries that `smoothTail` adds to a workload. */
export const TAIL_QUERIES_MAX = 64 * TEMPLATE_COUNT;

export function smoothTail(workload: Workload, keys: KeySet): void {
  const { weightByNearness } = workload;
  const start = tailStart(weightByNearness, keys);
  if (start === 0 || start === 64) return;
  const end = Math.min(64, start + Math.ceil(Math.log2(SURPRISE * (sum(weightByNearness, start, 64) + 1))));
  const templates = nearestRanges(workload, end);
  // Count one more query than was seen, so that no prefix length is predicted to be free of collisions.
  const weight = (sum(weightByNearness, start, end) + 1) / templates.length / (1 - 2 ** (start - 64));

  for (let nearness = start; nearness < end; nearness++) workload.clear(nearness);
  for (const template of templates) {
    for (let nearness = start, share = 0.5; nearness < 64; nearness++, share /= 2) {
      workload.add(template, nearness, 0, share * weight);
    }
  }
}

/** The nearness at which the tail starts: fewer than `TRUSTED_COUNT` queries are that near. 0 without queries. */
function tailStart(weightByNearness: Float64Array, keys: KeySet): number {
  let start = 64;
  for (let count = 0; start > 0 && count + weightByNearness[start - 1] < TRUSTED_COUNT; start--) {
    count += weightByNearness[start - 1];
  }
  // The halving law holds only for prefixes narrower than the distance between keys.
  const mostKeysApart = keys.prefixCounts.findIndex((prefixCount) => prefixCount > 0.75 * keys.count);
  const beyondNearest = weightByNearness.findLastIndex((weight) => weight > 0) + 1;
  return Math.min(Math.max(start, mostKeysApart, 1), beyondNearest);
}

function nearestRanges(workload: Workload, nearnessEnd: number): Range[] {
  const ranges: Range[] = [];
  for (let nearness = nearnessEnd - 1; nearness >= 0; nearness--) {
    let query = workload.firstByNearness[nearness];
    for (; query !== NO_QUERY && ranges.length < TEMPLATE_COUNT; query = workload.next[query]) {
      ranges.push(workload.ranges.subarray(4 * query, 4 * query + 4));
    }
  }
  return ranges;
}

function sum(values: Float64Array, start: number, end: number): number {
  return values.subarray(start, end).reduce((total, value) => total + value, 0);
}
