import type { DeltaLog, LogOptions } from '../connectors/delta/log.js';
import { readPages } from '../connectors/duckdb/pages.js';
import type { WindowStore } from '../connectors/storage/window-store.js';
import type { StoredQuery } from '../schemas/stored-records.js';
import type { Column } from '../src/columns/column.js';
import type { Index, Layout } from '../src/definition.js';
import { packSample } from '../src/indexes/filter-job.js';
import { hasWordKeys } from '../src/indexes/index-keys.js';
import type { Probe } from '../src/indexes/probe.js';
import { type Bounds, boundsOf } from '../src/keys/bounds.js';
import { columnBounds, type Page } from '../src/snapshot.js';
import {
  measuredShapes,
  placeShapes,
  probesOf,
  reachesFilter,
  SAMPLE_THIN,
  type Shape,
  sampleFor,
  shapesOf,
  spread,
} from '../src/window/sample.js';
import { loadTerms } from '../src/window/stored-query.js';
import { FilterThread } from './filter-thread.js';

/** How old the designer's view of the window may be during a long ingest. */
const WINDOW_AGE_MS = 2000;
/** How many recent pages, and how many probes, decide which page the shapes are measured on. */
const SURVEYED_PAGES = 200;
const SURVEYED_PROBES = 100;

interface DesignerParts extends LogOptions {
  readonly log: DeltaLog;
  readonly window: WindowStore;
}

/** What the window asks of one index. */
interface Workload {
  readonly probes: readonly Probe[];
  shapes?: Promise<readonly Shape[]>;
}

/** Builds filters for pages, designed from the query window. */
export class FilterDesigner {
  readonly thread = new FilterThread();
  private readonly parts: DesignerParts;
  private queries: readonly StoredQuery[] = [];
  private readAt = Number.NEGATIVE_INFINITY;
  private reading: Promise<void> | undefined;
  private readonly workloads = new Map<string, Workload>();
  /** Kept for as long as the query stays in the window, so that only new ones are worked on. */
  private readonly probesByQuery = new WeakMap<StoredQuery, Map<string, readonly Probe[]>>();

  constructor(parts: DesignerParts) {
    this.parts = parts;
  }

  /** Makes the next filter see every query so far. */
  expire(): void {
    this.readAt = Number.NEGATIVE_INFINITY;
  }

  /** The window's probes of an index, oldest first. */
  async probes(layout: Layout, index: Index): Promise<readonly Probe[]> {
    return (await this.workload(layout, index)).probes;
  }

  /** The bytes of a filter. `columns` are the index's, and hold all rows of the page. */
  async build(layout: Layout, index: Index, page: Page, columns: readonly Column[]): Promise<Uint8Array> {
    const workload = await this.workload(layout, index);
    const bounds = index.columns.map((column, at) => columnBounds(page, column) ?? boundsOf(columns[at]));
    let sample = sampleFor(workload.probes, bounds);
    if (sample.length < Math.min(SAMPLE_THIN, workload.probes.length / 2)) {
      workload.shapes ??= this.shapes(layout, index, workload.probes);
      sample = [...sample, ...placeShapes(await workload.shapes, columns, bounds)];
    }
    return this.thread.run({ columns, sample: packSample(sample), bitsPerKey: layout.definition.filter.bitsPerKey });
  }

  private async workload(layout: Layout, index: Index): Promise<Workload> {
    if (performance.now() - this.readAt > WINDOW_AGE_MS) {
      this.readAt = performance.now();
      this.reading = this.readWindow(layout);
    }
    await this.reading;
    const id = index.columns.join();
    const workload = this.workloads.get(id) ?? {
      probes: this.queries.flatMap((query) => this.probesOfQuery(query, id, layout, index)),
    };
    this.workloads.set(id, workload);
    return workload;
  }

  private async readWindow({ definition }: Layout): Promise<void> {
    // The window is advice: without it the filters are still right.
    const queries = await this.parts.window.read(definition.window.size).catch(() => this.queries);
    if (queries.length !== this.queries.length || queries.at(-1)?.id !== this.queries.at(-1)?.id)
      this.workloads.clear();
    this.queries = queries;
  }

  private probesOfQuery(query: StoredQuery, id: string, layout: Layout, index: Index): readonly Probe[] {
    if (!query.terms.some((term) => Object.hasOwn(term, layout.columns[index.columns[0]].name))) return [];
    const byIndex = this.probesByQuery.get(query) ?? new Map<string, readonly Probe[]>();
    const probes = byIndex.get(id) ?? probesOf(loadTerms(query, layout), index, layout);
    this.probesByQuery.set(query, byIndex.set(id, probes));
    return probes;
  }

  /** Measures how closely the probes follow keys on the page that most of them reach, if any does. */
  private async shapes(layout: Layout, index: Index, probes: readonly Probe[]): Promise<readonly Shape[]> {
    const { log, storage, engine } = this.parts;
    const specs = index.columns.map((column) => layout.columns[column]);
    if (!hasWordKeys(specs.map(({ type }) => type))) return shapesOf(probes);
    const reaching = (page: Page, some: readonly Probe[]) => {
      const bounds: Bounds | undefined = columnBounds(page, index.columns[0]);
      return bounds ? some.filter((probe) => reachesFilter(probe, [bounds])) : [];
    };
    const surveyed = spread(probes, SURVEYED_PROBES);
    const ranked = log.snapshot.pages
      .slice(-SURVEYED_PAGES)
      .map((page) => ({ page, count: reaching(page, surveyed).length }));
    const best = ranked.sort((a, b) => a.count - b.count).at(-1);
    if (!best?.count) return shapesOf(probes);
    const rows = await storage
      .localPaths([best.page.key])
      .then((paths) => readPages(engine, paths, specs))
      .catch(() => undefined);
    const measured = rows ? measuredShapes(reaching(best.page, probes), rows.columns[0]) : [];
    return measured.length > 0 ? measured : shapesOf(probes);
  }
}
