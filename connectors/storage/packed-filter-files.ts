import { messageOf } from '../../src/errors.js';
import type { BuiltFilter, StoredFilter } from '../../src/indexes/filter-file.js';
import { decodeFilterFile, FILTERS_FOLDER, filterKeyOf } from '../../src/indexes/filter-file.js';
import type { Index } from '../../src/indexes/index.js';
import type { Page } from '../../src/page.js';
import type { Snapshot, TableReader } from '../../src/snapshot.js';
import type { Storage } from '../../src/storage.js';
import { FilterFiles } from './filter-files.js';
import { deleteOtherPacks, FilterPacks } from './filter-packs.js';

/** The packs are brought up to date each time the table has gained this many pages. */
const PAGES_PER_PACKING = 32;

/** Filter files on storage that charges for each request. They are read from packs: files that each join many. */
export class PackedFilterFiles extends FilterFiles {
  private readonly log: TableReader;
  private readonly warn: (message: string) => void;
  private readonly packs = new Map<string, FilterPacks>();
  /** The files that this process has written and not yet packed. A pack may hold an older copy of one. */
  private written = new Set<string>();
  private beingPacked = new Set<string>();
  private lastPacking: Promise<void> = Promise.resolve();
  private lastGeneration: number | undefined;

  constructor(storage: Storage, log: TableReader, warn: (message: string) => void) {
    super(storage);
    this.log = log;
    this.warn = warn;
  }

  /** Updates the packs if enough pages have been added. It is called after each commit of this process. */
  async packIfDue(before: Snapshot, { pages, schema }: Snapshot): Promise<void> {
    const step = (pageCount: number) => Math.floor(pageCount / PAGES_PER_PACKING);
    // Packs when the table's page count crosses a step, which catches short-lived writers, or when this process has
    // written enough filters, since compaction can keep the page count from growing.
    const hasGrown = step(before.pages.length) !== step(pages.length);
    if (hasGrown || step(this.written.size / schema.indexes.length) > 0) await this.pack();
  }

  override async read(index: Index, page: Page): Promise<StoredFilter | undefined> {
    const name = nameOf(index, page);
    const isNewer = this.written.has(name) || this.beingPacked.has(name);
    const bytes = isNewer ? undefined : await this.packsOf(index).read(name);
    return (bytes && decodeFilterFile(index, page, bytes)) ?? super.read(index, page);
  }

  override async write(index: Index, page: Page, filter: BuiltFilter): Promise<void> {
    await super.write(index, page, filter);
    this.written.add(nameOf(index, page));
  }

  override async generation(): Promise<number> {
    const generation = await super.generation();
    if (generation !== this.lastGeneration) for (const packs of this.packs.values()) packs.forget();
    this.lastGeneration = generation;
    return generation;
  }

  /** Updates the packs first, or a reader that acted on the announcement at once would load the old filters again. */
  override async announceRebuild(): Promise<void> {
    await this.pack();
    await super.announceRebuild();
  }

  /** Updates the packs. A failure is only a warning, because the commit or rebuild before it has succeeded. */
  private pack(): Promise<void> {
    this.lastPacking = this.lastPacking.then(async () => {
      [this.beingPacked, this.written] = [this.written, new Set()];
      try {
        const { schema, pages } = await this.log.refresh();
        for (const index of schema.indexes) {
          const names = pages.map((page) => nameOf(index, page));
          await this.packsOf(index).update(names, this.beingPacked);
        }
        const ids = schema.indexes.map(({ id }) => id);
        await deleteOtherPacks(this.storage, ids);
      } catch (error) {
        this.warn(`Filters could not be packed, so loading them takes more requests: ${messageOf(error)}`);
      }
      this.beingPacked = new Set();
    });
    return this.lastPacking;
  }

  private packsOf({ id }: Index): FilterPacks {
    const packs = this.packs.get(id) ?? new FilterPacks(this.storage, id);
    this.packs.set(id, packs);
    return packs;
  }
}

function nameOf(index: Index, page: Page): string {
  return filterKeyOf(index, page).slice(FILTERS_FOLDER.length + 1);
}
