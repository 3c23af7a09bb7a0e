import type { FilterFiles } from '../../connectors/storage/filter-files.js';
import type { Index } from '../../src/indexes/index.js';
import type { PageFilter } from '../../src/indexes/kinds/kind.js';
import type { Page } from '../../src/page.js';
import type { Condition } from '../../src/pruning/condition.js';
import { type FilterTest, filterTestOf } from '../../src/pruning/page-test.js';
import type { Narrow, PageNumbers, Pruner } from '../../src/pruning/pruner.js';
import type { Snapshot } from '../../src/snapshot.js';
import { ENTRY_BYTES, type FilterCache } from './filter-cache.js';

/** Filters that are not in the cache are read for this many pages at a time. */
const PAGES_AT_ONCE = 32;
/** Caps a reused buffer. A read into one blocks the event loop, so larger filters are read into new memory. */
const BUFFER_BYTES_MAX = 2 ** 19;

/** For each index, memory to read filters into. Allocating for each filter would take as long as reading it. */
type Buffers = Map<Index, Uint8Array>;

/** Prunes pages by testing the filters of each, one page at a time. It reads the filters that are not in the cache. */
export class FilterPruner implements Pruner {
  private readonly files: FilterFiles;
  private readonly cache: FilterCache;

  constructor(files: FilterFiles, cache: FilterCache) {
    this.files = files;
    this.cache = cache;
  }

  prepare(snapshot: Snapshot, condition: Condition): Narrow | undefined {
    const test = filterTestOf(condition, snapshot.schema);
    return test && ((numbers) => this.narrow(snapshot, test, numbers));
  }

  private async narrow({ pages, schema }: Snapshot, test: FilterTest, numbers: PageNumbers): Promise<PageNumbers> {
    const { cache } = this;
    const entries = new Map(schema.indexes.map((index) => [index, cache.entriesOf(index)]));
    /** Returns whether the page may match, or else the index whose filter must be read to decide that. */
    const judge = (page: Page, read?: ReadonlyMap<Index, PageFilter | undefined>): boolean | Index => {
      let missing: Index | undefined;
      const passes = test(page, (index) => {
        if (read?.has(index)) return read.get(index);
        const entry = entries.get(index)?.get(page);
        if (entry) entry.usedAt = cache.memory.queryCount;
        else missing ??= index;
        return entry?.filter;
      });
      return passes && (missing ?? true);
    };

    const undecided: number[] = [];
    const kept = numbers.filter((number) => {
      const verdict = judge(pages[number]);
      if (typeof verdict === 'object') undecided.push(number);
      return verdict !== false;
    });
    const dropped = new Set<number>();
    const decide = async (number: number, buffers: Buffers) => {
      const [page, read] = [pages[number], new Map<Index, PageFilter | undefined>()];
      let verdict = judge(page);
      for (; typeof verdict === 'object'; verdict = judge(page, read))
        read.set(verdict, await this.read(verdict, page, buffers));
      if (!verdict) dropped.add(number);
    };
    const lanes = undecided.slice(0, PAGES_AT_ONCE).map((): Buffers => new Map());
    for (let start = 0; start < undecided.length; start += PAGES_AT_ONCE)
      await Promise.all(undecided.slice(start, start + PAGES_AT_ONCE).map((number, at) => decide(number, lanes[at])));
    return kept.filter((number) => !dropped.has(number));
  }

  /** Reads a filter. If the cache is full, the filter is valid only until `buffers` is used for the next page. */
  private async read(index: Index, page: Page, buffers: Buffers): Promise<PageFilter | undefined> {
    if (!this.cache.memory.isFull) return this.cache.load(index, page);
    const filter = await this.files.read(index, page, buffers.get(index));
    const byteCount = ENTRY_BYTES + (filter?.facts.byteLength ?? 0);
    if (byteCount > (buffers.get(index)?.length ?? 0) && byteCount <= BUFFER_BYTES_MAX)
      buffers.set(index, Buffer.allocUnsafeSlow(Math.ceil(1.25 * byteCount)));
    return filter;
  }
}
