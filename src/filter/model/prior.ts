import type { MappedKeys } from '../keys/key-map.js';
import type { KeySet } from '../keys/key-set.js';
import { wordsOf } from '../keys/uint64.js';
import { Workload } from './workload.js';

/** The lengths of assumed ranges, as shares of the mean distance between keys. Longer ones are seldom empty. */
const LENGTHS = [0, 2 ** -12, 2 ** -8, 2 ** -4, 2 ** -1];
/** Where every assumed range starts. Its bits alternate, so it lies well inside its prefix at every prefix length. */
const START = 0x5555555555555555n;

/**
 * The prior: the queries assumed before any is seen. Its ranges have lengths on every scale, and fall anywhere among
 * the keys. Where keys cluster, queries do too, since they mostly ask for keys that other pages hold.
 */
export function priorWorkload({ keys, span }: MappedKeys): Workload {
  const workload = new Workload(64 * LENGTHS.length);
  workload.totalWeight = 1;
  const weights = nearnessShares(keys, span);
  // Uses `largest` and not `span`, which omits wide gaps: long ranges can fall in those, and must be rejected.
  const meanDistance = keys.largest / keys.count;
  for (const length of LENGTHS) {
    const range = wordsOf(BigUint64Array.of(START, START + BigInt(Math.floor(length * meanDistance))));
    for (let nearness = 0; nearness < 64; nearness++) {
      if (weights[nearness] > 0) workload.add(range, nearness, 0, weights[nearness] / LENGTHS.length);
    }
  }
  return workload;
}

/** For each nearness (the leading bits that a query shares with a key), the share of assumed queries that have it. */
function nearnessShares({ prefixCounts, count }: KeySet, span: number): Float64Array {
  const shares = new Float64Array(64);
  let nearer = 0;
  for (let nearness = 63, width = 2; nearness >= 0; nearness--, width *= 2) {
    const shareOfSpan = Math.min(1, (prefixCounts[nearness] * width - count) / Math.max(1, span - count));
    const thisNear = Math.max(shareOfSpan, newKeyCollisionChance(count - prefixCounts[nearness], count));
    shares[nearness] = thisNear - nearer;
    nearer = thisNear;
  }
  return shares;
}

/**
 * The chance that a new key would share its prefix with an existing key. `repeats` counts the keys that share it with
 * the previous key. Two standard errors are subtracted, so that chance pairs of uniform keys don't count as clusters.
 */
function newKeyCollisionChance(repeats: number, count: number): number {
  const repeatShare = Math.max(0, repeats - 2 * Math.sqrt(repeats)) / count;
  return 1 - (1 - repeatShare) ** 2;
}
