import type { DeltaLog, LogOptions } from '../../connectors/delta/log.js';
import { readColumns } from '../../connectors/pages/read-page.js';
import type { Column } from '../../src/columns/column.js';
import type { BuiltFilter } from '../../src/indexes/filter-file.js';
import { packSample } from '../../src/indexes/filter-job.js';
import { hasWordKeys } from '../../src/indexes/index-keys.js';
import type { Probe } from '../../src/indexes/probe.js';
import { boundsOf } from '../../src/keys/bounds.js';
import type { Index, Schema } from '../../src/schema/schema.js';
import type { Page } from '../../src/snapshot.js';
import { CARRIED_MAX, measuredShapes, placeShapes, type Shape, shapesOf } from '../../src/window/patterns.js';
import { reachesFilter, SAMPLE_THIN, spread, type Workload } from '../../src/window/workload.js';
import type { Threads } from '../runtime/threads.js';
import type { Workloads } from './workloads.js';

/** How many recent pages, and how many probes, decide which pages the shapes are measured on. */
const SURVEYED_PAGES = 200;
const SURVEYED_PROBES = 200;
const MEASURED_PAGES_MAX = 8;

interface DesignerParts extends LogOptions {
  readonly log: DeltaLog;
  readonly workloads: Workloads;
  readonly threads: Threads;
}

/** Builds filters for pages, designed from the query window. */
export class FilterDesigner {
  private readonly parts: DesignerParts;
  private readonly shapes = new WeakMap<Workload, Promise<readonly Shape[]>>();

  constructor(parts: DesignerParts) {
    this.parts = parts;
  }

  /** Makes the next filter see every query so far. */
  expire(): void {
    this.parts.workloads.expire();
  }

  /** `columns` are the index's, and hold all rows of the page. */
  async build(
    schema: Schema,
    index: Index,
    page: Page,
    columns: readonly Column[],
    bitsPerKey = schema.definition.filter.bitsPerKey,
  ): Promise<BuiltFilter> {
    const { workload } = await this.parts.workloads.viewOf(schema, index);
    return this.buildFor(await this.sample(schema, workload, page, columns), columns, bitsPerKey);
  }

  async buildFor(sample: readonly Probe[], columns: readonly Column[], bitsPerKey: number): Promise<BuiltFilter> {
    const { bytes } = await this.parts.threads.run({ kind: 'filter', columns, sample: packSample(sample), bitsPerKey });
    return { bytes, bitsPerKey };
  }

  /** The workload's probes that reach the page; and where those are few, the shapes of the others, placed inside it. */
  async sample(schema: Schema, workload: Workload, page: Page, columns: readonly Column[]): Promise<readonly Probe[]> {
    const bounds = workload.boundsOf(page) ?? columns.map(boundsOf);
    const own = workload.probesOf(page, bounds);
    if (own.length >= Math.min(SAMPLE_THIN, workload.asks.length / 2)) return own;
    const shapes = this.shapes.get(workload) ?? this.measureShapes(schema, workload);
    this.shapes.set(workload, shapes);
    return [...own, ...placeShapes(await shapes, columns, bounds)];
  }

  /** Measures how closely the probes follow keys on the pages that most of them reach, if any does. */
  private async measureShapes(schema: Schema, workload: Workload): Promise<readonly Shape[]> {
    const { columns } = workload.index;
    const probes = workload.asks.map(({ probe }) => probe);
    if (!hasWordKeys(columns.map((column) => schema.columns[column].type))) return shapesOf(probes);
    const reaching = (page: Page, some: readonly Probe[]) => {
      const bounds = workload.boundsOf(page);
      return bounds ? some.filter((probe) => reachesFilter(probe, bounds)) : [];
    };
    const surveyed = spread(probes, SURVEYED_PROBES);
    const { pages } = this.parts.log.snapshot;
    const candidates = new Set([...spread(pages, SURVEYED_PAGES / 2), ...pages.slice(-SURVEYED_PAGES / 2)]);
    const ranked = [...candidates]
      .map((page) => ({ page, count: reaching(page, surveyed).length }))
      .sort((a, b) => b.count - a.count);

    const shapes: Shape[] = [];
    for (const { page, count } of ranked.slice(0, MEASURED_PAGES_MAX)) {
      if (count === 0 || shapes.length >= CARRIED_MAX) break;
      const [column] = await readColumns(this.parts, schema, page, columns).catch(() => []);
      if (column) shapes.push(...measuredShapes(reaching(page, probes), column));
    }
    return shapes.length > 0 ? shapes : shapesOf(probes);
  }
}
