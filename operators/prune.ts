import type { FilterStore, Spare } from '../connectors/storage/filter-store.js';
import type { PruneMode } from '../schemas/choices.js';
import { hasWordKeys } from '../src/indexes/index-keys.js';
import { indexQueryOf } from '../src/indexes/index-query.js';
import type { PageFilter } from '../src/indexes/page-filter.js';
import { type Condition, extendTerm } from '../src/pruning/condition.js';
import { withinBounds } from '../src/pruning/page-bounds.js';
import { type FilterTest, filterTestOf } from '../src/pruning/page-test.js';
import type { Schema } from '../src/schema/schema.js';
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

/** Each range takes a pass over the sieve. With more, it is quicker to put them all to one filter after another. */
const SIFTED_RANGES_MAX = 16;

/** Those of the pages from `start` up to `end` that may hold a row which satisfies the condition. With `isLastUse`, no filter is kept. */
export async function prune(
  snapshot: Snapshot,
  [start, end]: readonly [start: number, end: number],
  condition: Condition,
  mode: PruneMode,
  store: FilterStore,
  isLastUse = false,
): Promise<Pruned> {
  const { pages, schema } = snapshot;
  let places = placesFrom(start, end);
  if (mode !== 'none') places = withinBounds(condition, pages, places);
  const afterMinMax = places.length === pages.length ? pages : places.map((place) => pages[place]);
  const test = mode === 'filters' ? filterTestOf(condition, schema) : undefined;
  if (!test) return { afterMinMax, pages: afterMinMax, isIndexed: false };
  const sifted = sift(snapshot, places, condition, store).map((place) => pages[place]);
  return { afterMinMax, pages: await passingFilters(sifted, test, schema, store, isLastUse), isIndexed: true };
}

/** Most queries ask for the same as the last. */
let lastPlaces: readonly number[] = [];

function placesFrom(start: number, end: number): readonly number[] {
  if (lastPlaces[0] === start && lastPlaces.length === end - start) return lastPlaces;
  const places: number[] = [];
  for (let place = start; place < end; place++) places.push(place);
  lastPlaces = places;
  return places;
}

/** Drops, many times faster, most of the pages that a filter of 64-bit keys would. */
function sift({ pages, schema }: Snapshot, places: readonly number[], condition: Condition, store: FilterStore) {
  const term = extendTerm(new Map(), condition.kind === 'and' ? condition.parts : [condition]);
  return schema.indexes.reduce((left, index) => {
    const isSiftable =
      hasWordKeys(index.columns.map((column) => schema.columns[column].type)) &&
      (term.get(index.columns[0])?.length ?? 0) <= SIFTED_RANGES_MAX;
    const query = isSiftable ? indexQueryOf(term, index, schema) : undefined;
    if (!query) return left;
    const [sieve, kept] = [store.sieveOf(store.of(schema, index), pages, left), new Uint8Array(left.length)];
    for (const { words } of query.probes.flat()) sieve.sift(left, words, kept);
    const passing: number[] = [];
    for (let at = kept.indexOf(1); at >= 0; at = kept.indexOf(1, at + 1)) passing.push(left[at]);
    return passing;
  }, places);
}

async function passingFilters(
  pages: readonly Page[],
  test: FilterTest,
  schema: Schema,
  store: FilterStore,
  isLastUse: boolean,
): Promise<Page[]> {
  const indexes = schema.indexes.map((index) => store.of(schema, index));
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
  const passesLoading = async (page: Page, spares: readonly Spare[]) => {
    const loaded = new Map<number, PageFilter | undefined>();
    while (passes(page, loaded)) {
      const index = wanted;
      if (index === undefined) return true;
      const isBorrowed = isLastUse || store.isFull;
      const filters = indexes[index];
      loaded.set(index, await (isBorrowed ? store.borrow(filters, page, spares[index]) : store.load(filters, page)));
    }
    return false;
  };

  const undecided: Page[] = [];
  const kept = pages.filter((page) => {
    const mayMatch = passes(page);
    if (mayMatch && wanted !== undefined) undecided.push(page);
    return mayMatch;
  });
  const dropped = new Set<Page>();
  const lanes = undecided.slice(0, LOADED_AT_ONCE).map(() => indexes.map((): Spare => ({})));
  for (let start = 0; start < undecided.length; start += LOADED_AT_ONCE) {
    await Promise.all(
      undecided
        .slice(start, start + LOADED_AT_ONCE)
        .map(async (page, lane) => (await passesLoading(page, lanes[lane])) || dropped.add(page)),
    );
  }
  return kept.filter((page) => !dropped.has(page));
}
