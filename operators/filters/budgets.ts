/** Decides how many bits a key each filter should have, and which filters must be rebuilt to get there. */
import { ALLOWANCE_BYTES } from '../../src/filter/internal.js';
import type { Index } from '../../src/indexes/index.js';
import { FILTER_BYTES_MIN } from '../../src/indexes/kinds/kind.js';
import type { Page } from '../../src/page.js';
import type { Schema } from '../../src/schema/schema.js';
import { allocateBits, bytesOf } from '../../src/tuning/budget.js';
import type { Ranked } from './assess.js';
import type { Census } from './census.js';

/** One page's filter for one index, and the bits a key that it should have. */
export interface Allowance extends Ranked {
  readonly index: Index;
  readonly bitsPerKey: number;
  /** Whether the filter is missing, or so far from `bitsPerKey` that it must be rebuilt. */
  readonly isDue: boolean;
}

export interface RankedIndex {
  readonly index: Index;
  readonly ranked: readonly Ranked[];
  /** A page's popularity, the number of probes that reach it, comes from a sample. Each hit there counts this much. */
  readonly step: number;
}

/** With `budgetBytes`, targets follow noisy estimates, so a filter is rebuilt when this many bits a key off. */
const BITS_TOLERANCE = 1.5;
/** Each page is credited with this many extra sampled probes, so that one or two chance hits do not size it. */
const PRIOR_STEPS = 3;
/** The share of `budgetBytes` that is handed out. The rest is for new pages and slightly oversized filters. */
const BUDGET_FILL = 0.97;

/** Gives every filter the table's `bitsPerKey` or, if `budgetBytes` is set, more bits the more it is probed. */
export function allowancesOf({ definition }: Schema, indexes: readonly RankedIndex[], census: Census): Allowance[] {
  const { bitsPerKey, budgetBytes } = definition.filter;
  const slots = indexes.flatMap(({ index, ranked, step }) =>
    ranked.map((each) => ({ ...each, index, step, facts: census.factsOf(index, each.page) })),
  );
  const claims = slots.map(({ page, popularity, step, facts }) => ({
    keyCount: facts?.keyCount ?? page.rowCount ?? 0,
    bytesMin: Math.min(FILTER_BYTES_MIN + ALLOWANCE_BYTES, facts?.byteCount ?? Number.POSITIVE_INFINITY),
    popularity: popularity + PRIOR_STEPS * Math.max(1, step),
  }));
  const targets =
    budgetBytes === undefined ? slots.map(() => bitsPerKey) : allocateBits(claims, BUDGET_FILL * budgetBytes);
  const excessOf = (at: number) => (slots[at].facts?.bitsPerKey ?? Number.POSITIVE_INFINITY) - targets[at];
  const due = slots.map((_, at) => Math.abs(excessOf(at)) >= (budgetBytes === undefined ? 0.01 : BITS_TOLERANCE));

  // Filters within the tolerance may still exceed the total together. The most oversized ones then shrink too.
  const plannedBytes = (at: number) => bytesOf(claims[at], targets[at] + (due[at] ? 0 : excessOf(at)));
  let overBytes = slots.reduce((sum, _, at) => sum + plannedBytes(at), 0) - (budgetBytes ?? Number.POSITIVE_INFINITY);
  for (const at of [...slots.keys()]
    .filter((each) => !due[each] && excessOf(each) > 0.01)
    .sort((a, b) => excessOf(b) - excessOf(a))) {
    if (overBytes <= 0) break;
    const savedBytes = plannedBytes(at) - bytesOf(claims[at], targets[at]);
    overBytes -= savedBytes;
    due[at] = savedBytes > 0;
  }
  return slots.map(({ page, popularity, index }, at) => ({
    page,
    popularity,
    index,
    bitsPerKey: targets[at],
    isDue: due[at],
  }));
}

/** Groups allowances by page, so that each page is read once. The order of their first mention is kept. */
export function byPage(allowances: readonly Allowance[]): Map<Page, Allowance[]> {
  const groups = new Map<Page, Allowance[]>();
  for (const allowance of allowances)
    if (!groups.get(allowance.page)?.push(allowance)) groups.set(allowance.page, [allowance]);
  return groups;
}
