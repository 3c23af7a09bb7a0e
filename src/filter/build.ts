import { KeyFilter } from './key-filter.js';
import { fitKeyMaps, KeyMap, type MappedKeys } from './keys/key-map.js';
import { distinctWords, KeySet } from './keys/key-set.js';
import type { Level } from './levels/level.js';
import { FAMILIES } from './model/families.js';
import { objectiveFor } from './model/objective.js';
import { priorWorkload } from './model/prior.js';
import { predictRate } from './model/rate-model.js';
import { sampleWorkload } from './model/sample.js';
import { DesignSearch, type LevelPlan } from './model/search.js';
import type { Workload } from './model/workload.js';
import { checkOptions, type KeyFilterOptions } from './options.js';

export { BITS_PER_KEY_DEFAULT, type KeyFilterOptions } from './options.js';

/** What a stored filter may take beyond its budget. */
export const ALLOWANCE_BYTES = 128;
/** Keeps every bit position within 31 bits. */
const BUDGET_BYTES_MAX = 2 ** 28 - ALLOWANCE_BYTES;

export function buildKeyFilter(options: KeyFilterOptions): KeyFilter {
  const { keys, sample, bitsPerKey, bytesMin, family } = checkOptions(options);
  const space = FAMILIES[family];
  const words = distinctWords(keys);
  if (words.length === 0) return assemble(fitKeyMaps(words, 0)[0], [], 0);

  const budgetBytes = Math.min(BUDGET_BYTES_MAX, Math.max(bytesMin, ((words.length / 2) * bitsPerKey) / 8));
  const bytesMax = Math.floor(budgetBytes) + ALLOWANCE_BYTES - KeyFilter.overheadBytes;
  const mappings = space.asPublished
    ? [{ map: KeyMap.identity, keys: new KeySet(words) }]
    : fitKeyMaps(words, bytesMax - KeyMap.identity.byteLength);
  const candidates = mappings.map((mapped) => {
    const levelBytes = bytesMax - mapped.map.byteLength;
    return { mapped, levelBytes, search: new DesignSearch(mapped.keys, space, levelBytes) };
  });

  for (const { mapped, levelBytes, search } of candidates) {
    const lossless = search.lossless();
    if (lossless !== undefined) return assemble(mapped, [lossless], levelBytes);
  }
  const { mapped, plan, levelBytes, workload } = candidates
    .map(({ mapped, levelBytes, search }) => {
      const workload = sampleWorkload(mapped, sample);
      return { mapped, levelBytes, workload, plan: search.cheapest(objectiveFor(space, mapped.keys, workload)) };
    })
    .reduce((best, other) => (other.plan.cost < best.plan.cost ? other : best));
  return assemble(mapped, plan.levels, levelBytes, workload);
}

/** Builds the planned levels within `levelBytes`, and predicts their rate on `sample`, or on the prior without one. */
export function assemble(
  { map, keys }: MappedKeys,
  plans: readonly LevelPlan[],
  levelBytes: number,
  sample?: Workload,
): KeyFilter {
  const levels: Level[] = [];
  let bytesLeft = levelBytes;
  for (const plan of plans) {
    // The last level takes whatever the one before it did not need.
    const level = plan.kind.build(keys, plan.prefixBits, plan === plans.at(-1) ? bytesLeft : plan.bytes);
    levels.push(level);
    bytesLeft -= level.byteLength;
  }
  const sampleCount = sample?.totalWeight ?? 0;
  const expectedFpr =
    keys.count === 0 ? 0 : predictRate(sample && sampleCount > 0 ? sample : priorWorkload(keys), levels);
  return new KeyFilter({ keyCount: keys.count, sampleCount, expectedFpr }, map, levels);
}
