// Builds a filter of 64-bit keys. It finds one or two ways to shrink the key space (*key maps*), searches under each
// for the best sets of key prefixes to store (*levels*), and builds the winner.
import { assemble } from './assemble.js';
import { KeyFilter } from './key-filter.js';
import { fitKeyMaps, KeyMap, unmapped } from './keys/key-map.js';
import { distinctWords } from './keys/key-set.js';
import { FAMILIES } from './model/families.js';
import { objectiveFor } from './model/objective.js';
import { sampleWorkload } from './model/sample.js';
import { DesignSearch } from './model/search.js';
import { checkOptions, type KeyFilterOptions } from './options.js';

/** A stored filter may take this many bytes more than its bits per key allow, to hold its headers. */
export const ALLOWANCE_BYTES = 128;
/** The cap on a filter's size, so that the index of every bit fits in 31 bits. */
const BUDGET_BYTES_MAX = 2 ** 28 - ALLOWANCE_BYTES;

export function buildKeyFilter(options: KeyFilterOptions): KeyFilter {
  const { keys, sample, bitsPerKey, bytesMin, family } = checkOptions(options);
  const space = FAMILIES[family];
  const words = distinctWords(keys);
  if (words.length === 0) return assemble(fitKeyMaps(words, 0)[0], []);

  const budgetBytes = Math.min(BUDGET_BYTES_MAX, Math.max(bytesMin, ((words.length / 2) * bitsPerKey) / 8));
  const bytesMax = Math.floor(budgetBytes) + ALLOWANCE_BYTES - KeyFilter.overheadBytes;
  const mappings = space.asPublished ? [unmapped(words)] : fitKeyMaps(words, bytesMax - KeyMap.identity.byteLength);
  const searches = mappings.map((mapped) => new DesignSearch(mapped.keys, space, bytesMax - mapped.map.byteLength));

  for (const [index, search] of searches.entries()) {
    const lossless = search.lossless();
    if (lossless !== undefined) return assemble(mappings[index], [lossless]);
  }

  const candidates = mappings.map((mapped, index) => {
    const workload = sampleWorkload(mapped, sample);
    return { mapped, workload, plan: searches[index].cheapest(objectiveFor(space, mapped, workload)) };
  });
  const best = candidates.reduce((one, other) => (other.plan.cost < one.plan.cost ? other : one));
  return assemble(best.mapped, best.plan.levels, best.workload);
}
