import type { FilterFiles } from '../../connectors/storage/filter-files.js';
import type { StoredFilter } from '../../src/indexes/filter-file.js';
import type { Index } from '../../src/indexes/index.js';
import type { Pace } from '../../src/pace.js';
import type { Page } from '../../src/page.js';
import type { Snapshot } from '../../src/snapshot.js';

/** The figures of a filter that are kept after the filter itself has left memory. */
export interface FilterRecord {
  readonly keyCount: number;
  readonly byteCount: number;
  /** The bits a key that the filter was allowed. It takes fewer if it is exact, and more if it has very few keys. */
  readonly bitsPerKey: number;
  readonly expectedFpr: number;
  readonly design: string;
}

export interface FilterSummary {
  /** How many pages have a usable filter. The others are scanned unless min/max rules them out. */
  readonly filters: number;
  readonly bytes: number;
  /** Distinct keys, added up over the pages. */
  readonly keys: number;
  /** The mean over the pages of the false positive rate that was predicted when each filter was built. */
  readonly expectedFpr: number | undefined;
  /** How many pages use each design, with the commonest design first. */
  readonly designs: readonly { readonly design: string; readonly pages: number }[];
}

const READ_AT_ONCE = 16;

/** Records each filter's size and design. `take` reads only the unknown ones, or all after a rebuild elsewhere. */
export class Census {
  private readonly files: FilterFiles;
  private facts = new Map<string, WeakMap<Page, FilterRecord>>();
  private generation: number | undefined;

  constructor(files: FilterFiles) {
    this.files = files;
  }

  async take({ pages, schema }: Snapshot, pace: Pace): Promise<void> {
    const generation = await this.files.generation();
    if (generation !== this.generation) this.facts = new Map();
    this.generation = generation;
    for (const index of schema.indexes) {
      const unknown = pages.filter((page) => !this.factsOf(index, page));
      for (let start = 0; start < unknown.length; start += READ_AT_ONCE) {
        await Promise.all(unknown.slice(start, start + READ_AT_ONCE).map((page) => this.read(index, page)));
        await pace();
      }
    }
  }

  async read(index: Index, page: Page): Promise<StoredFilter | undefined> {
    const filter = await this.files.read(index, page);
    this.note(index, page, filter);
    return filter;
  }

  note(index: Index, page: Page, filter: StoredFilter | undefined): void {
    const known = this.facts.get(index.id) ?? new WeakMap<Page, FilterRecord>();
    this.facts.set(index.id, known);
    if (!filter) known.delete(page);
    else {
      const { keyCount, byteLength: byteCount, expectedFpr } = filter.facts;
      known.set(page, {
        keyCount,
        byteCount,
        expectedFpr,
        bitsPerKey: filter.bitsPerKey,
        design: filter.facts.describe(),
      });
    }
  }

  factsOf(index: Index, page: Page): FilterRecord | undefined {
    return this.facts.get(index.id)?.get(page);
  }

  summaryOf(index: Index, pages: readonly Page[]): FilterSummary {
    const all = pages.flatMap((page) => this.factsOf(index, page) ?? []);
    const sum = (name: 'keyCount' | 'byteCount' | 'expectedFpr') =>
      all.reduce((total, facts) => total + facts[name], 0);
    const designs = new Map<string, number>();
    for (const { design } of all) designs.set(design, (designs.get(design) ?? 0) + 1);
    return {
      filters: all.length,
      bytes: sum('byteCount'),
      keys: sum('keyCount'),
      expectedFpr: all.length === 0 ? undefined : sum('expectedFpr') / all.length,
      designs: [...designs].map(([design, count]) => ({ design, pages: count })).sort((a, b) => b.pages - a.pages),
    };
  }
}
