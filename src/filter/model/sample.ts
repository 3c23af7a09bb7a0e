import type { KeyMap, MappedKeys } from '../keys/key-map.js';
import { commonBits, copy, countBelow, HI, isLess, LO, type Range, wordsOf } from '../keys/uint64.js';
import { smoothTail, TAIL_QUERIES_MAX } from './tail.js';
import { Workload } from './workload.js';

/** Collects the sampled ranges that hold no key, to predict false positives on. `totalWeight` is their number. */
export function sampleWorkload({ map, keys }: MappedKeys, sample: BigUint64Array): Workload {
  const workload = new Workload(sample.length / 2 + TAIL_QUERIES_MAX);
  workload.totalWeight = addEmptyRanges(workload, wordsOf(sample), map, keys.words);
  smoothTail(workload, keys);
  return workload;
}

/** Adds each range that holds no key, and returns their number. Those that `map` rejects are counted but not added. */
function addEmptyRanges(workload: Workload, ranges: Uint32Array, map: KeyMap, keys: Uint32Array): number {
  const range: Range = new Uint32Array(4);
  let emptyCount = 0;
  for (let at = 0; at < ranges.length; at += 4) {
    copy(range, LO, ranges, at + LO);
    copy(range, HI, ranges, at + HI);
    if (isLess(range, HI, range, LO)) continue;
    if (map.mapInPlace(range)) {
      const right = 2 * countBelow(keys, range, LO);
      const hasRight = right < keys.length;
      if (hasRight && !isLess(range, HI, keys, right)) continue;
      const sharedLeft = right > 0 ? commonBits(range, LO, keys, right - 2) : 0;
      workload.add(range, sharedLeft, hasRight ? commonBits(range, HI, keys, right) : 0, 1);
    }
    emptyCount++;
  }
  return emptyCount;
}
