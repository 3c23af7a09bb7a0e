import type { Page } from '../page.js';
import type { Snapshot } from '../snapshot.js';
import type { Condition } from './condition.js';

/** Rising page numbers, which are indexes into a snapshot's `pages`. */
export type PageNumbers = readonly number[];

/**
 * One step in skipping pages. The pruners form a chain, cheapest first, and each gets the pages that the one before it
 * left. A pruner may drop a page only if no row in it can satisfy the condition.
 */
export interface Pruner {
  /** Returns the function that narrows a list of pages, or undefined if the pruner cannot help with this condition. */
  prepare(snapshot: Snapshot, condition: Condition): Narrow | undefined;
}

export type Narrow = (numbers: PageNumbers) => PageNumbers | Promise<PageNumbers>;

/** The pages that are left for one condition, in the snapshot's order. */
export interface Pruned {
  readonly afterMinMax: readonly Page[];
  readonly pages: readonly Page[];
  /** Whether an index applied to the condition. */
  readonly isIndexed: boolean;
}
