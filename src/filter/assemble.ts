import { KeyFilter } from './key-filter.js';
import type { MappedKeys } from './keys/key-map.js';
import { priorWorkload } from './model/prior.js';
import { predictRate } from './model/rate-model.js';
import type { LevelPlan } from './model/search.js';
import type { Workload } from './model/workload.js';

/**
 * Builds a filter from planned levels (sets of key prefixes). Its false-positive rate is predicted on the queries in
 * `sample`, or on assumed queries if there are none.
 */
export function assemble(mapped: MappedKeys, plans: readonly LevelPlan[], sample?: Workload): KeyFilter {
  const { map, keys } = mapped;
  if (keys.count === 0) return new KeyFilter({ keyCount: 0, sampleCount: 0, expectedFpr: 0 }, map, []);
  const levels = plans.map(({ kind, prefixBits, bytes }) => kind.build(keys, prefixBits, bytes));
  const sampleCount = sample?.totalWeight ?? 0;
  const expectedFpr = predictRate(sample !== undefined && sampleCount > 0 ? sample : priorWorkload(mapped), levels);
  return new KeyFilter({ keyCount: keys.count, sampleCount, expectedFpr }, map, levels);
}
