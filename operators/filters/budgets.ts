import { ALLOWANCE_BYTES } from '../../src/filter/internal.js';
import type { Index } from '../../src/indexes/index.js';
import { FILTER_BYTES_MIN } from '../../src/indexes/kinds/kind.js';
import type { Page } from '../../src/page.js';
import type { Schema } from '../../src/schema/schema.js';
import { allocateBits, bytesOf } from '../../src/tuning/budget.js';
import type { Ranked } from './assess.js';
import type { Census } from './census.js';

/** One page's filter for one index, and the budget that it should have. */
export interface Allowance extends Ranked {
  readonly index: Index;
  readonly bitsPerKey: number;
  /** Whether the filter that it has is far enough from that to be built again. */
  readonly isDue: boolean;
}

export interface RankedIndex {
  readonly index: Index;
  readonly ranked: readonly Ranked[];
  /** The least popularity that could have been seen. */
  readonly step: number;
}

/** Popularity is counted on a sample, so a filter keeps its size until its share has moved by this many bits. */
const BITS_TOLERANCE = 1.5;
/** Added to every count, so that the luck of one or two probes does not size a filter. */
const PRIOR_STEPS = 3;
/** Leaves room for filters that are a little over their share, and for new pages. */
const BUDGET_FILL = 0.97;

/** The budget of every filter: the definition's bits a key, or a share of its total by popularity. */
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

  // The filters that stay within the tolerance may still add up to too much. The furthest over then shrink too.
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
