import type { FilterStore } from '../connectors/storage/filter-store.js';
import type { PruneMode } from '../schemas/choices.js';
import type { PageFilter } from '../src/indexes/page-filter.js';
import { type Condition, EVERY_ROW } from '../src/pruning/condition.js';
import { filterTestOf, passesBounds } from '../src/pruning/page-test.js';
import type { Page, Snapshot } from '../src/snapshot.js';

/** Both in the snapshot's order. */
export interface Pruned {
  readonly afterMinMax: readonly Page[];
  readonly pages: readonly Page[];
  /** Whether an index had something to say about the condition. */
  readonly isIndexed: boolean;
}

/** Filters that the cache has no room for are held only for the time it takes to test this many pages. */
const LOADED_AT_ONCE = 32;

/** The pages that may hold a row which satisfies the condition. */
export async function prune(
  { pages, layout }: Snapshot,
  condition: Condition,
  mode: PruneMode,
  store: FilterStore,
): Promise<Pruned> {
  if (mode === 'none' || condition === EVERY_ROW) return { afterMinMax: pages, pages, isIndexed: false };
  const afterMinMax = pages.filter((page) => passesBounds(condition, page));
  const test = filterTestOf(condition, layout);
  if (!test || mode === 'minmax') return { afterMinMax, pages: afterMinMax, isIndexed: false };

  const indexes = layout.indexes.map((index) => store.of(layout, index));
  /** A page that passes only for want of a filter that is not in memory gets its number put in `wanted`. */
  let wanted: number | undefined;
  const passes = (page: Page, loaded?: ReadonlyMap<number, PageFilter | undefined>) => {
    wanted = undefined;
    return test(page, (_, index) => {
      if (loaded?.has(index)) return loaded.get(index);
      const entry = store.cached(indexes[index], page);
      if (!entry) wanted ??= index;
      return entry?.filter;
    });
  };
  const passesLoading = async (page: Page) => {
    const loaded = new Map<number, PageFilter | undefined>();
    while (passes(page, loaded)) {
      const index = wanted;
      if (index === undefined) return true;
      loaded.set(index, await store.load(indexes[index], page));
    }
    return false;
  };

  const undecided: Page[] = [];
  const kept = afterMinMax.filter((page) => {
    const mayMatch = passes(page);
    if (mayMatch && wanted !== undefined) undecided.push(page);
    return mayMatch;
  });
  const dropped = new Set<Page>();
  for (let start = 0; start < undecided.length; start += LOADED_AT_ONCE) {
    await Promise.all(
      undecided
        .slice(start, start + LOADED_AT_ONCE)
        .map(async (page) => (await passesLoading(page)) || dropped.add(page)),
    );
  }
  return { afterMinMax, pages: kept.filter((page) => !dropped.has(page)), isIndexed: true };
}
