/** Measures on a few pages how well an index's filters serve recent queries, and how well redesigned ones would. */

import type { Column } from '../../src/columns/column.js';
import type { PageFilter, Probe } from '../../src/indexes/kinds/kind.js';
import type { Pace } from '../../src/pace.js';
import type { Page } from '../../src/page.js';
import type { Schema } from '../../src/schema/schema.js';
import { type Comparison, compare, pooled } from '../../src/tuning/comparison.js';
import type { Epoch } from '../../src/tuning/memory.js';
import type { Workload } from '../../src/window/workload.js';
import type { Filters } from './filters.js';

export interface Ranked {
  readonly page: Page;
  readonly popularity: number;
}

/** The measurements on one page, with the data that is needed to try further designs on it. */
interface Trial extends Comparison {
  readonly page: Page;
  readonly probeCount: number;
  readonly columns: readonly Column[];
  readonly empty: readonly Probe[];
  readonly current: PageFilter;
  readonly bitsPerKey: number;
}

export interface Assessment extends Comparison {
  readonly trials: readonly Trial[];
  /** The false positive rates of the filters in use, and of redesigned ones. */
  readonly observedFpr: number;
  readonly redesignedFpr: number;
  /** The share of all probes for which redesigned filters would save a scan. */
  readonly gain: number;
}

const PAGES_AT_ONCE = 16;
const SAMPLED_PAGES = 8;
/** With this many bits a key a filter has no false positives, so it shows which probes match no key. */
const EXACT_BITS = 4096;

/** Sorts pages by popularity, which is how many of the workload's probes reach their filters. It reads no file. */
export async function rank(pages: readonly Page[], workload: Workload, pace: Pace): Promise<Ranked[]> {
  const ranked: Ranked[] = [];
  for (const page of pages) {
    if (ranked.push({ page, popularity: workload.popularityOf(page) }) % PAGES_AT_ONCE === 0 && workload.total > 0)
      await pace();
  }
  return ranked.sort((a, b) => b.popularity - a.popularity);
}

/** Samples pages in proportion to their popularity. Another `phase`, from 0 to 1, gives another sample. */
export function drawPages(ranked: readonly Ranked[], phase: number, count = SAMPLED_PAGES): Page[] {
  const step = ranked.reduce((sum, { popularity }) => sum + popularity, 0) / count;
  let [passed, next] = [0, phase * step];
  return ranked.flatMap(({ page, popularity }) => {
    passed += popularity;
    if (passed <= next) return [];
    next += step * Math.ceil((passed - next) / step);
    return [page];
  });
}

/** Compares these pages' filters with redesigned ones. Returns undefined if every probe matches a key. */
export async function assess(
  { files, designer }: Filters,
  schema: Schema,
  workload: Workload,
  pages: readonly Page[],
  pace: Pace,
): Promise<Assessment | undefined> {
  const { index } = workload;
  const trials: Trial[] = [];
  for (const page of pages) {
    const current = await files.read(index, page);
    if (!current) continue;
    const { bitsPerKey } = current;
    const [columns] = await designer.readKeys(schema, [index], page);
    const sample = await designer.sample(schema, workload, page, columns);
    const exact = await designer.trial(index, sample, columns, EXACT_BITS);
    const empty = sample.filter((probe) => !exact.mayContain(probe));
    const fresh = await designer.trial(index, sample, columns, bitsPerKey);
    trials.push({
      page,
      probeCount: sample.length,
      columns,
      empty,
      current,
      bitsPerKey,
      ...compare(empty, current, fresh),
    });
    await pace();
  }
  const total = pooled(trials);
  if (total.emptyCount === 0) return undefined;
  const probeCount = trials.reduce((sum, trial) => sum + trial.probeCount, 0);
  return {
    ...total,
    trials,
    observedFpr: total.currentMisses / total.emptyCount,
    redesignedFpr: total.freshMisses / total.emptyCount,
    gain: (total.currentMisses - total.freshMisses) / probeCount,
  };
}

/** An earlier mix of queries has returned if filters built for it save this share of what a new design saves. */
const RETURN_SHARE = 0.7;
const RETURN_TRIALS = 3;

/** Finds an epoch, a saved sample of past queries, whose filters would serve nearly as well as a new design. */
export async function findReturn(
  { workloads, designer }: Filters,
  schema: Schema,
  { index }: Workload,
  { trials }: Assessment,
  epochs: readonly Epoch[],
  pace: Pace,
): Promise<Epoch | undefined> {
  const worst = trials.toSorted((a, b) => b.currentMisses - a.currentMisses).slice(0, RETURN_TRIALS);
  const { currentMisses, freshMisses } = pooled(worst);
  // Skip the last epoch, because the filters in use were designed for it.
  for (const epoch of epochs.slice(0, -1).sort((a, b) => b.returns - a.returns || b.atMs - a.atMs)) {
    const earlier = await workloads.workloadOf(schema, index, epoch.queries);
    let misses = 0;
    for (const { page, columns, empty, bitsPerKey } of worst) {
      const sample = await designer.sample(schema, earlier, page, columns);
      const filter = await designer.trial(index, sample, columns, bitsPerKey);
      misses += empty.filter((probe) => filter.mayContain(probe)).length;
      await pace();
    }
    if (currentMisses - misses >= RETURN_SHARE * (currentMisses - freshMisses)) return epoch;
  }
  return undefined;
}
