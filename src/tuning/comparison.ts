/** Compares filters on the same probes, and says when a rebuild pays. */
import type { PageFilter, Probe } from '../indexes/kinds/kind.js';

/** The false positives (*misses*) of a page's current filter and of a newly built one, on probes that match no key. */
export interface Comparison {
  readonly emptyCount: number;
  readonly currentMisses: number;
  readonly freshMisses: number;
  /** How many probes only one of the two filters got wrong. */
  readonly disagreements: number;
}

export function compare(empty: readonly Probe[], current: PageFilter, fresh: PageFilter): Comparison {
  let [currentMisses, freshMisses, disagreements] = [0, 0, 0];
  for (const probe of empty) {
    const [isCurrentWrong, isFreshWrong] = [current.mayContain(probe), fresh.mayContain(probe)];
    currentMisses += Number(isCurrentWrong);
    freshMisses += Number(isFreshWrong);
    disagreements += Number(isCurrentWrong !== isFreshWrong);
  }
  return { emptyCount: empty.length, currentMisses, freshMisses, disagreements };
}

export function pooled(comparisons: readonly Comparison[]): Comparison {
  const sum = (name: keyof Comparison) => comparisons.reduce((total, comparison) => total + comparison[name], 0);
  return {
    emptyCount: sum('emptyCount'),
    currentMisses: sum('currentMisses'),
    freshMisses: sum('freshMisses'),
    disagreements: sum('disagreements'),
  };
}

const IMPROVEMENT_MIN = 1.25;
/** The standard deviations by which the new filter must win. An equally good one does so by luck 1 time in 4,000. */
const CERTAINTY_MIN = 3.5;

/** Whether the fresh design is clearly better, and not by the luck of its hashes (McNemar's test). */
export function isClearlyBetter({ currentMisses, freshMisses, disagreements }: Comparison): boolean {
  return (
    currentMisses > IMPROVEMENT_MIN * freshMisses &&
    currentMisses - freshMisses > CERTAINTY_MIN * Math.sqrt(disagreements)
  );
}

/** The cost of rebuilding one filter, in units of the needless page scan that a false positive causes. */
const REBUILD_SCANS = 25;
/** A rebuild must pay off within this many *windows*. A window is the stored list of recent queries. */
const HORIZON_WINDOWS = 20;

/**
 * Whether a rebuild saves more than it costs. The filter gets `popularity` probes per window, and its false-positive
 * rate would fall by `gain`.
 */
export function pays(popularity: number, gain: number): boolean {
  return popularity * gain * HORIZON_WINDOWS >= REBUILD_SCANS;
}
