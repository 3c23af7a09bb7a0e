import { randomUUID } from 'node:crypto';
import { KeyFilter, KeySieve } from '../../src/filter/internal.js';
import { type BuiltFilter, FILTERS_FOLDER, FilterFiles, type StoredFilter } from '../../src/indexes/filter-file.js';
import type { PageFilter } from '../../src/indexes/page-filter.js';
import type { Index, Schema } from '../../src/schema/schema.js';
import type { Page } from '../../src/snapshot.js';
import type { Storage } from '../../src/storage.js';

/** Rewritten after a rebuild, which tells other processes to let go of the filters that they hold. */
const STAMP_KEY = `${FILTERS_FOLDER}/_rebuilt`;
const STAMP_CHECK_MS = 1000;
/** What an entry costs besides its filter's bytes. */
const ENTRY_BYTES = 600;
/** A filter that none of this many queries needed makes way for one that is needed now. */
const IDLE_QUERIES = 8;
/** The filters of merged and dropped pages are let go once there are this many filters for each page. */
const STALE_FACTOR = 1.1;
/** A larger filter is not read synchronously. */
const SPARE_BYTES_MAX = 2 ** 19;

export const FILTER_CACHE_BYTES_DEFAULT = 512 * 2 ** 20;

export interface FilterEntry {
  /** Undefined if the file is missing or unusable: the page is then scanned. */
  readonly filter: PageFilter | undefined;
  readonly byteCount: number;
  usedAt: number;
}

/** Memory that one reader of filters uses again and again. */
export interface Spare {
  bytes?: Uint8Array;
}

/** The filters of one index. */
export interface IndexFilters {
  readonly files: FilterFiles;
  readonly entries: Map<Page, FilterEntry>;
  shelf?: Shelf;
}

/** The entries of one snapshot's pages, by the pages' places. It is dropped whenever an entry is. */
interface Shelf {
  readonly pages: readonly Page[];
  readonly sieve: KeySieve;
  /** Stands in for the entries' own, and is 0 for a place that has none yet. */
  readonly usedAt: Float64Array;
}

/**
 * Reads and writes filter files, and keeps those in use under a memory cap. It is no LRU: each query goes through the
 * pages in the same order, so one that was too small would evict every filter just before its next use.
 */
export class FilterStore {
  private readonly storage: Storage;
  private readonly bytesMax: number;
  private readonly indexes = new Map<string, IndexFilters>();
  private readonly ownId = randomUUID();
  private heldBytes = 0;
  private queryCount = 0;
  private sweptAt = 0;
  private refusedAt = -1;
  private stamp: string | undefined;
  private stampCheckedAt = Number.NEGATIVE_INFINITY;

  constructor(storage: Storage, bytesMax = FILTER_CACHE_BYTES_DEFAULT) {
    this.storage = storage;
    this.bytesMax = bytesMax;
  }

  of(schema: Schema, index: Index): IndexFilters {
    const id = index.columns.join();
    const filters: IndexFilters = this.indexes.get(id) ?? { files: new FilterFiles(schema, index), entries: new Map() };
    this.indexes.set(id, filters);
    return filters;
  }

  /** Called before each query, with the table's pages as last seen. */
  async advance(pages: readonly Page[]): Promise<void> {
    this.queryCount++;
    if (performance.now() - this.stampCheckedAt < STAMP_CHECK_MS) return;
    this.stampCheckedAt = performance.now();
    if ([...this.indexes.values()].some(({ entries }) => entries.size > STALE_FACTOR * pages.length)) {
      const live = new Set(pages);
      this.evict((_, page) => !live.has(page));
    }
    const stamp = await this.readStamp();
    if (stamp !== this.stamp) this.evict(() => true);
    this.stamp = stamp;
  }

  /** Changes whenever any process has rebuilt filters. */
  async readStamp(): Promise<string> {
    return new TextDecoder().decode(await this.storage.read(STAMP_KEY).catch(() => undefined));
  }

  isOwnStamp(stamp: string): boolean {
    return stamp.startsWith(this.ownId);
  }

  cached({ entries }: IndexFilters, page: Page): FilterEntry | undefined {
    const entry = entries.get(page);
    if (entry) entry.usedAt = this.queryCount;
    return entry;
  }

  /** A sieve whose slots are the places of `pages`, with whichever filters of these places are in memory. */
  sieveOf(filters: IndexFilters, pages: readonly Page[], places: readonly number[]): KeySieve {
    if (filters.shelf?.pages !== pages) {
      dropShelf(filters);
      filters.shelf = { pages, sieve: new KeySieve(pages.length), usedAt: new Float64Array(pages.length) };
    }
    const { sieve, usedAt } = filters.shelf;
    for (const place of places) {
      if (usedAt[place] === 0) {
        const entry = filters.entries.get(pages[place]);
        if (!entry) continue;
        if (entry.filter?.inner instanceof KeyFilter) sieve.set(place, entry.filter.inner);
      }
      usedAt[place] = this.queryCount;
    }
    return sieve;
  }

  /** Reads a filter and keeps it if there is room. */
  async load(filters: IndexFilters, page: Page): Promise<PageFilter | undefined> {
    const filter = await this.read(filters, page);
    const byteCount = ENTRY_BYTES + (filter?.inner.byteLength ?? 0);
    if (this.heldBytes + byteCount > this.bytesMax && this.sweptAt < this.queryCount) {
      this.sweptAt = this.queryCount;
      this.evict(({ usedAt }) => usedAt < this.queryCount - IDLE_QUERIES);
    }
    if (this.heldBytes + byteCount > this.bytesMax) this.refusedAt = this.queryCount;
    else if (!filters.entries.has(page)) {
      filters.entries.set(page, { filter, byteCount, usedAt: this.queryCount });
      this.heldBytes += byteCount;
    }
    return filter;
  }

  /** Whether this query has met a filter for which there was no room. */
  get isFull(): boolean {
    return this.refusedAt === this.queryCount;
  }

  /** Reads a filter that is good until `spare` is used again. Fresh memory for each would take as long as reading it. */
  async borrow(filters: IndexFilters, page: Page, spare: Spare): Promise<PageFilter | undefined> {
    const filter = await this.read(filters, page, spare.bytes);
    const byteCount = ENTRY_BYTES + (filter?.inner.byteLength ?? 0);
    if (byteCount > (spare.bytes?.length ?? 0) && byteCount <= SPARE_BYTES_MAX)
      spare.bytes = Buffer.allocUnsafeSlow(Math.ceil(1.25 * byteCount));
    return filter;
  }

  /** Reads a filter without keeping it. */
  async read({ files }: IndexFilters, page: Page, spare?: Uint8Array): Promise<StoredFilter | undefined> {
    const bytes = await this.storage.read(files.keyOf(page), spare).catch(() => undefined);
    return bytes && files.decode(page, bytes);
  }

  write({ files }: IndexFilters, page: Page, filter: BuiltFilter): Promise<void> {
    return this.storage.replace(files.keyOf(page), files.encode(page, filter));
  }

  /** Writes a filter in place of another, which this process stops using at once. */
  async replace(filters: IndexFilters, page: Page, built: BuiltFilter): Promise<StoredFilter | undefined> {
    await this.write(filters, page, built);
    dropShelf(filters);
    const entry = filters.entries.get(page);
    if (entry && filters.entries.delete(page)) this.heldBytes -= entry.byteCount;
    return filters.files.decode(page, filters.files.encode(page, built));
  }

  async announceRebuild(): Promise<void> {
    const stamp = `${this.ownId} ${Date.now()}`;
    const isUpToDate = (await this.readStamp()) === this.stamp;
    await this.storage.replace(STAMP_KEY, Buffer.from(stamp));
    if (isUpToDate) this.stamp = stamp;
  }

  private evict(isDone: (entry: FilterEntry, page: Page) => boolean): void {
    for (const filters of this.indexes.values()) {
      dropShelf(filters);
      const { entries } = filters;
      for (const [page, entry] of entries)
        if (isDone(entry, page) && entries.delete(page)) this.heldBytes -= entry.byteCount;
    }
  }
}

function dropShelf(filters: IndexFilters): void {
  const { shelf, entries } = filters;
  filters.shelf = undefined;
  shelf?.usedAt.forEach((usedAt, place) => {
    const entry = usedAt > 0 ? entries.get(shelf.pages[place]) : undefined;
    if (entry) entry.usedAt = Math.max(entry.usedAt, usedAt);
  });
}
