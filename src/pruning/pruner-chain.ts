import { setImmediate } from 'node:timers/promises';
import type { PruneMode } from '../../schemas/choices.js';
import type { Snapshot } from '../snapshot.js';
import { BoundsPruner } from './bounds-pruner.js';
import type { Condition } from './condition.js';
import type { PageNumbers, Pruned, Pruner } from './pruner.js';

/** The event loop gets a turn after about this many tests, counted as pages times the condition's ranges. */
const TESTS_PER_TURN = 200_000;
const PAGES_PER_TURN_MIN = 64;

/** Runs a table's pruners in order: first the one for min/max, then those that use indexes. */
export class PrunerChain {
  private readonly bounds = new BoundsPruner();
  private readonly indexed: readonly Pruner[];
  /** Caches the list of all page numbers, which most queries start from. */
  private allNumbers: PageNumbers = [];

  constructor(indexed: readonly Pruner[]) {
    this.indexed = indexed;
  }

  /** Works on a slice of the pages at a time, so that many ranges on many pages do not block the event loop. */
  async prune(snapshot: Snapshot, condition: Condition, mode: PruneMode, signal?: AbortSignal): Promise<Pruned> {
    const { pages } = snapshot;
    if (mode === 'none') return { afterMinMax: pages, pages, isIndexed: false };
    const byBounds = this.bounds.prepare(snapshot, condition);
    const steps = mode === 'filters' ? this.indexed.flatMap((each) => each.prepare(snapshot, condition) ?? []) : [];
    if (this.allNumbers.length !== pages.length) this.allNumbers = [...pages.keys()];
    const all = this.allNumbers;

    const [afterMinMax, left]: PageNumbers[][] = [[], []];
    const sliceLength = Math.max(PAGES_PER_TURN_MIN, Math.ceil(TESTS_PER_TURN / Math.max(1, rangeCount(condition))));
    for (let start = 0; start < all.length; start += sliceLength) {
      if (start > 0) await setImmediate().then(() => signal?.throwIfAborted());
      let numbers = await byBounds(all.length <= sliceLength ? all : all.slice(start, start + sliceLength));
      afterMinMax.push(numbers);
      for (const narrow of steps) numbers = await narrow(numbers);
      left.push(numbers);
    }
    const pagesOf = (slices: readonly PageNumbers[]) => {
      const numbers = slices.length === 1 ? slices[0] : slices.flat();
      return numbers.length === pages.length ? pages : numbers.map((number) => pages[number]);
    };
    return { afterMinMax: pagesOf(afterMinMax), pages: pagesOf(left), isIndexed: steps.length > 0 };
  }
}

function rangeCount(condition: Condition): number {
  if (condition.kind === 'ranges') return condition.ranges.length;
  return condition.kind === 'null' ? 1 : condition.parts.reduce((sum, part) => sum + rangeCount(part), 0);
}
