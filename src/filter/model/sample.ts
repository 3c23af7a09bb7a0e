import type { MappedKeys } from '../keys/key-map.js';
import { commonBits, copy, countBelow, HI, isLess, LO, type Range, wordsOf } from '../keys/uint64.js';
import { NO_QUERY, Workload } from './workload.js';

/** How many of the nearest queries lend their shape to the tail. */
const TAIL_SHAPES = 4;

/** The ranges of `sample` that hold no key. Their number is the result's `totalWeight`. */
export function sampleWorkload({ map, keys }: MappedKeys, sample: BigUint64Array): Workload {
  const workload = new Workload(sample.length / 2 + 64 * TAIL_SHAPES);
  const ranges = wordsOf(sample);
  const range: Range = new Uint32Array(4);
  const { words } = keys;
  let emptyCount = 0;
  for (let at = 0; at < ranges.length; at += 4) {
    copy(range, LO, ranges, at + LO);
    copy(range, HI, ranges, at + HI);
    if (isLess(range, HI, range, LO)) continue;
    if (map.mapInPlace(range)) {
      const right = 2 * countBelow(words, range, LO);
      const hasRight = right < words.length;
      if (hasRight && !isLess(range, HI, words, right)) continue;
      const sharedLeft = right > 0 ? commonBits(range, LO, words, right - 2) : 0;
      workload.add(range, sharedLeft, hasRight ? commonBits(range, HI, words, right) : 0, 1);
    }
    emptyCount++;
  }
  workload.totalWeight = emptyCount;
  addTail(workload);
  return workload;
}

/**
 * The next query may come nearer to a key than any in the sample. Left to the sample alone, the model would stop at the
 * first length that resolves all of it and promise no collisions. So one more query is spread beyond the nearest, half
 * as likely with each further bit, as it is for any query that is not aimed at a key.
 */
function addTail(workload: Workload): void {
  const nearest = workload.firstByNearness.findLastIndex((query) => query !== NO_QUERY);
  const shapes: Range[] = [];
  for (let nearness = nearest; nearness >= 0; nearness--) {
    let query = workload.firstByNearness[nearness];
    for (; query !== NO_QUERY && shapes.length < TAIL_SHAPES; query = workload.next[query]) {
      shapes.push(workload.ranges.subarray(4 * query, 4 * query + 4));
    }
  }
  for (const shape of shapes) {
    for (let nearness = nearest + 1, weight = 0.5; nearness < 64; nearness++, weight /= 2) {
      workload.add(shape, nearness, 0, weight / shapes.length);
    }
  }
}
