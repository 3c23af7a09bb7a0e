import type { Index } from '../../src/indexes/index.js';
import { indexQueryOf } from '../../src/indexes/index-query.js';
import type { Probe, Sieve } from '../../src/indexes/kinds/kind.js';
import type { Page } from '../../src/page.js';
import { type Condition, extendTerm } from '../../src/pruning/condition.js';
import type { Narrow, PageNumbers, Pruner } from '../../src/pruning/pruner.js';
import type { Snapshot } from '../../src/snapshot.js';
import type { FilterCache } from './filter-cache.js';

/** With more ranges than this, the sieve is skipped. Each takes a pass, so asking each filter is then quicker. */
const RANGES_MAX = 16;

/** A sieve holds copies of one index's filters, by page number in one snapshot, to test them all in one pass. */
interface Loaded {
  readonly index: Index;
  readonly pages: readonly Page[];
  readonly sieve: Sieve;
  /** For each page, the last query that used its filter, or 0 if the filter is not in the sieve. */
  readonly usedAt: Float64Array;
}

/**
 * Drops most of the pages that `FilterPruner` would drop, many times faster. It uses a sieve, which holds copies of an
 * index's cached filters and tests them all in one pass. It reads no file, and skips index kinds that have no sieve.
 */
export class SievePruner implements Pruner {
  private readonly cache: FilterCache;
  private readonly loaded = new Map<string, Loaded>();

  constructor(cache: FilterCache) {
    this.cache = cache;
    cache.sieves = this;
  }

  /** Tells the cache which filters the sieves have used. Doing that in each query would be too slow. */
  reportUse(): void {
    for (const { index, pages, usedAt } of this.loaded.values()) {
      const entries = this.cache.entriesOf(index);
      usedAt.forEach((query, number) => {
        const entry = query > 0 ? entries.get(pages[number]) : undefined;
        if (entry) entry.usedAt = Math.max(entry.usedAt, query);
      });
    }
  }

  clear(): void {
    this.reportUse();
    this.loaded.clear();
  }

  prepare({ pages, schema }: Snapshot, condition: Condition): Narrow | undefined {
    const term = extendTerm(new Map(), condition.kind === 'and' ? condition.parts : [condition]);
    const steps = schema.indexes.flatMap((index) => {
      const hasFewRanges = (index.keys[0].rangesIn(term)?.length ?? 0) <= RANGES_MAX;
      const query = index.kind.newSieve && hasFewRanges ? indexQueryOf(term, index) : undefined;
      return query ? { index, probes: query.probes.flat() } : [];
    });
    if (steps.length === 0) return undefined;
    return (numbers) => steps.reduce((left, { index, probes }) => this.sift(index, probes, pages, left), numbers);
  }

  private sift(index: Index, probes: readonly Probe[], pages: readonly Page[], numbers: PageNumbers): PageNumbers {
    const sieve = this.sieveOf(index, pages, numbers);
    if (!sieve) return numbers;
    const kept = new Uint8Array(numbers.length);
    for (const probe of probes) sieve.sift(numbers, probe, kept);
    const passing: number[] = [];
    for (let at = kept.indexOf(1); at >= 0; at = kept.indexOf(1, at + 1)) passing.push(numbers[at]);
    return passing;
  }

  /** Returns the index's sieve, after adding to it any cached filters of these pages that it lacks. */
  private sieveOf(index: Index, pages: readonly Page[], numbers: PageNumbers): Sieve | undefined {
    let loaded = this.loaded.get(index.id);
    if (loaded?.pages !== pages) {
      if (loaded) this.clear();
      const sieve = index.kind.newSieve?.(pages.length);
      if (!sieve) return undefined;
      loaded = { index, pages, sieve, usedAt: new Float64Array(pages.length) };
      this.loaded.set(index.id, loaded);
    }
    const [{ sieve, usedAt }, entries, { queryCount }] = [loaded, this.cache.entriesOf(index), this.cache.memory];
    for (const number of numbers) {
      if (usedAt[number] === 0) {
        const entry = entries.get(pages[number]);
        if (!entry) continue;
        if (entry.filter) sieve.set(number, entry.filter);
      }
      usedAt[number] = queryCount;
    }
    return sieve;
  }
}
