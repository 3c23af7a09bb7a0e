import type { MappedKeys } from '../keys/key-map.js';
import type { KeySet } from '../keys/key-set.js';
import { wordsOf } from '../keys/uint64.js';
import { Workload } from './workload.js';

/** Range lengths as shares of the mean distance between keys. Much longer ranges are never empty. */
const LENGTHS = [0, 2 ** -12, 2 ** -8, 2 ** -4, 2 ** -1];
/** Bits that alternate, so that a range starts well inside its prefix at every length. */
const START = 0x5555555555555555n;

/** What is assumed before any query is seen: ranges fall anywhere among the keys, with lengths on every scale. */
export function priorWorkload({ keys, span }: MappedKeys): Workload {
  const workload = new Workload(64 * LENGTHS.length);
  workload.totalWeight = 1;
  const weights = nearnessShares(keys, span);
  for (const length of LENGTHS) {
    const range = wordsOf(BigUint64Array.of(START, START + BigInt(Math.floor((length * span) / keys.count))));
    for (let nearness = 0; nearness < 64; nearness++) {
      if (weights[nearness] > 0) workload.add(range, nearness, 0, weights[nearness] / LENGTHS.length);
    }
  }
  return workload;
}

/** For each nearness, its share of the values in the span that are not keys. */
function nearnessShares({ prefixCounts, count }: KeySet, span: number): Float64Array {
  const shares = new Float64Array(64);
  let nearer = 0;
  for (let nearness = 63, width = 2; nearness >= 0; nearness--, width *= 2) {
    const covered = Math.min(1, (prefixCounts[nearness] * width - count) / Math.max(1, span - count));
    shares[nearness] = covered - nearer;
    nearer = covered;
  }
  return shares;
}
