import { messageOf } from '../../src/errors.js';
import {
  type BuiltFilter,
  FILTERS_FOLDER,
  type FilterFiles,
  type StoredFilter,
} from '../../src/indexes/filter-file.js';
import type { Page } from '../../src/snapshot.js';
import type { DeltaLog, LogOptions } from '../delta/log.js';
import { deleteOtherPacks, FilterPacks } from './filter-packs.js';
import { FilterStore, type IndexFilters } from './filter-store.js';

/** The packs are brought up to date each time the table has gained this many pages. */
const PAGES_PER_PACKING = 32;

/** The filter store for storage that charges for each request: filters are read from packs, which writers keep. */
export class PackedFilterStore extends FilterStore {
  private readonly site: LogOptions;
  private readonly log: DeltaLog;
  private readonly packs = new Map<string, FilterPacks>();
  /** The files that this process has written and not yet packed. A pack may hold an older copy. */
  private written = new Set<string>();
  private beingPacked = new Set<string>();
  private lastPacking: Promise<void> = Promise.resolve();
  private lastStamp: string | undefined;

  constructor(site: LogOptions, log: DeltaLog, bytesMax: number | undefined) {
    super(site.storage, bytesMax);
    this.site = site;
    this.log = log;
    log.afterEachCommit(async (before, { pages, schema }) => {
      // The first test works when each page comes from a process of its own, the second when compaction keeps pace.
      const step = (pageCount: number) => Math.floor(pageCount / PAGES_PER_PACKING);
      const isDue =
        step(before.pages.length) !== step(pages.length) || step(this.written.size / schema.indexes.length) > 0;
      if (isDue) await this.pack();
    });
  }

  override async read(filters: IndexFilters, page: Page): Promise<StoredFilter | undefined> {
    const { files } = filters;
    const name = nameOf(files, page);
    const isNewer = this.written.has(name) || this.beingPacked.has(name);
    const bytes = isNewer ? undefined : await this.packsOf(files).read(name);
    return (bytes && files.decode(page, bytes)) ?? super.read(filters, page);
  }

  override async write(filters: IndexFilters, page: Page, filter: BuiltFilter): Promise<void> {
    await super.write(filters, page, filter);
    this.written.add(nameOf(filters.files, page));
  }

  override async readStamp(): Promise<string> {
    const stamp = await super.readStamp();
    if (stamp !== this.lastStamp) for (const packs of this.packs.values()) packs.forget();
    this.lastStamp = stamp;
    return stamp;
  }

  /** The packs come first, or a reader that obeyed the announcement at once would load the old filters again. */
  override async announceRebuild(): Promise<void> {
    await this.pack();
    await super.announceRebuild();
  }

  /** Never fails, as the commit or the rebuild before it stands. */
  private pack(): Promise<void> {
    this.lastPacking = this.lastPacking.then(async () => {
      [this.beingPacked, this.written] = [this.written, new Set()];
      try {
        const { schema, pages } = await this.log.refresh();
        const indexes = schema.indexes.map((index) => this.of(schema, index).files);
        for (const files of indexes) {
          const names = pages.map((page) => nameOf(files, page));
          await this.packsOf(files).update(names, this.beingPacked);
        }
        await deleteOtherPacks(
          this.site.storage,
          indexes.map(({ id }) => id),
        );
      } catch (error) {
        this.site.warn(`Filters could not be packed, so loading them takes more requests: ${messageOf(error)}`);
      }
      this.beingPacked = new Set();
    });
    return this.lastPacking;
  }

  private packsOf({ id }: FilterFiles): FilterPacks {
    const packs = this.packs.get(id) ?? new FilterPacks(this.site.storage, id);
    this.packs.set(id, packs);
    return packs;
  }
}

function nameOf(files: FilterFiles, page: Page): string {
  return files.keyOf(page).slice(FILTERS_FOLDER.length + 1);
}
