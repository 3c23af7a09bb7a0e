/**
 * Keeps the filters that queries use in memory, under a cap. It is not an LRU cache: each query goes through the pages
 * in the same order, so an LRU cache that was too small would evict every filter just before its next use.
 */

import type { FilterFiles } from '../../connectors/storage/filter-files.js';
import type { BuiltFilter } from '../../src/indexes/filter-file.js';
import type { Index } from '../../src/indexes/index.js';
import type { PageFilter } from '../../src/indexes/kinds/kind.js';
import type { Page } from '../../src/page.js';

const GENERATION_CHECK_MS = 1000;
/** The memory that a cache entry takes besides its filter's bytes. */
export const ENTRY_BYTES = 600;
/** When memory is full, a filter is evicted if none of this many of its table's last queries used it. */
const IDLE_QUERIES = 9;
/** A filter is evicted too if this many queries on all tables together have not used it. */
const IDLE_SHARED_QUERIES = 1000;
/** Filters of removed pages are evicted once an index has this many cached filters for each page of the table. */
const STALE_FACTOR = 1.1;

export interface CacheEntry {
  /** The filter is undefined if its file is missing or unusable. The page is then scanned. */
  readonly filter: PageFilter | undefined;
  readonly byteCount: number;
  /** The number of the last query that used the filter. */
  usedAt: number;
}

/** The memory for filters. The caches of several tables may share one. */
export class FilterMemory {
  readonly bytesMax: number;
  readonly caches = new Set<FilterCache>();
  heldBytes = 0;
  queryCount = 0;
  private sweptAt = 0;
  private refusedAt = -1;

  constructor(bytesMax = 512 * 2 ** 20) {
    this.bytesMax = bytesMax;
  }

  /** Whether the current query has met a filter for which there was no room. */
  get isFull(): boolean {
    return this.refusedAt === this.queryCount || this.bytesMax === 0;
  }

  /** Reserves memory, and returns false if there is no room. It evicts idle filters at most once for each query. */
  reserve(byteCount: number): boolean {
    if (this.heldBytes + byteCount > this.bytesMax && this.sweptAt < this.queryCount) {
      this.sweptAt = this.queryCount;
      for (const cache of this.caches) cache.evictIdle();
    }
    const hasRoom = this.heldBytes + byteCount <= this.bytesMax;
    if (hasRoom) this.heldBytes += byteCount;
    else this.refusedAt = this.queryCount;
    return hasRoom;
  }
}

/** One table's filters in memory. */
export class FilterCache {
  readonly memory: FilterMemory;
  /** Holds copies of the filters. It updates their `usedAt` only when asked, and is cleared when one is removed. */
  sieves: { reportUse(): void; clear(): void } | undefined;
  private readonly files: FilterFiles;
  private readonly indexes = new Map<string, Map<Page, CacheEntry>>();
  /** The numbers of this table's last queries, oldest first. */
  private readonly recentQueries: number[] = [];
  private generation: number | undefined;
  private checkedAt = Number.NEGATIVE_INFINITY;

  constructor(files: FilterFiles, memory: FilterMemory) {
    this.files = files;
    this.memory = memory;
    memory.caches.add(this);
  }

  entriesOf({ id }: Index): Map<Page, CacheEntry> {
    const entries = this.indexes.get(id) ?? new Map<Page, CacheEntry>();
    this.indexes.set(id, entries);
    return entries;
  }

  /** Counts a query. About once a second, it evicts filters that were rebuilt elsewhere or whose page has gone. */
  async beginQuery(pages: readonly Page[]): Promise<void> {
    if (this.recentQueries.push(++this.memory.queryCount) > IDLE_QUERIES) this.recentQueries.shift();
    if (performance.now() - this.checkedAt < GENERATION_CHECK_MS) return;
    this.checkedAt = performance.now();
    if ([...this.indexes.values()].some(({ size }) => size > STALE_FACTOR * pages.length)) {
      const live = new Set(pages);
      this.evict((_, page) => !live.has(page));
    }
    const generation = await this.files.generation();
    if (generation !== this.generation) this.evict(() => true);
    this.generation = generation;
  }

  /** Reads a filter, and keeps it if there is room. */
  async load(index: Index, page: Page): Promise<PageFilter | undefined> {
    const filter = await this.files.read(index, page);
    const [entries, byteCount] = [this.entriesOf(index), ENTRY_BYTES + (filter?.facts.byteLength ?? 0)];
    if (this.memory.caches.has(this) && !entries.has(page) && this.memory.reserve(byteCount))
      entries.set(page, { filter, byteCount, usedAt: this.memory.queryCount });
    return filter;
  }

  /** Overwrites a filter's file. This process stops using the old filter at once. */
  async replace(index: Index, page: Page, built: BuiltFilter): Promise<void> {
    await this.files.write(index, page, built);
    this.remove(this.entriesOf(index), page);
  }

  evictIdle(): void {
    const usedSince = Math.max(this.recentQueries.at(0) ?? 0, this.memory.queryCount - IDLE_SHARED_QUERIES);
    this.sieves?.reportUse();
    this.evict(({ usedAt }) => usedAt < usedSince);
  }

  private evict(isUnwanted: (entry: CacheEntry, page: Page) => boolean): void {
    for (const entries of this.indexes.values())
      for (const [page, entry] of entries) if (isUnwanted(entry, page)) this.remove(entries, page);
  }

  /** Gives all the cache's memory back, for other tables to use. */
  close(): void {
    this.evict(() => true);
    this.memory.caches.delete(this);
  }

  private remove(entries: Map<Page, CacheEntry>, page: Page): void {
    this.memory.heldBytes -= entries.get(page)?.byteCount ?? 0;
    if (entries.delete(page)) this.sieves?.clear();
  }
}
