import type { MappedKeys } from '../keys/key-map.js';
import { commonBits, copy, countBelow, HI, isLess, LO, type Range, wordsOf } from '../keys/uint64.js';
import { smoothTail, TAIL_QUERIES_MAX } from './tail.js';
import { Workload } from './workload.js';

/** The ranges of `sample` that hold no key. Their number is the result's `totalWeight`. */
export function sampleWorkload({ map, keys }: MappedKeys, sample: BigUint64Array): Workload {
  const workload = new Workload(sample.length / 2 + TAIL_QUERIES_MAX);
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
  smoothTail(workload, keys);
  return workload;
}
