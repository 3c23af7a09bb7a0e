import type { MappedKeys } from '../keys/key-map.js';
import type { DesignSpace } from './families.js';
import { priorWorkload } from './prior.js';
import type { Workload } from './workload.js';

/** Assumed queries (the *prior*) count as this many real ones, so that a tiny sample cannot decide the design. */
const PRIOR_QUERIES = 4;
/** The sample size that halves the prior's weight. A kind of query missing from so large a sample is truly rare. */
const PRIOR_FADE_QUERIES = 2000;
/** The penalty for one more probe for each query, as a share of the false-positive rate. */
const PROBE_PENALTY = 0.02;
/** The penalty for storing a second set of prefixes (a *level*), as a share of the false-positive rate. */
const LEVEL_PENALTY = 0.1;
/** Added to every rate, so that the penalties above decide between designs that have almost no false positives. */
const NEGLIGIBLE_RATE = 5e-5;

export interface Term {
  readonly workload: Workload;
  readonly share: number;
}

/** What the design search minimises: the false-positive rate on sample and prior, plus a penalty for probing. */
export interface Objective {
  /** A design's rate and probes are blended over these workloads. The shares add up to 1. */
  readonly terms: readonly Term[];
  /** A design's cost. It must not fall when an argument rises, because the search prunes by lower bounds. */
  cost(rate: number, meanProbes: number, levelCount: number): number;
}

export function objectiveFor(space: DesignSpace, mapped: MappedKeys, sample: Workload): Objective {
  const cost = space.asPublished ? (rate: number) => rate : penalisedRate;
  const sampleCount = sample.totalWeight;
  if (sampleCount === 0) return { terms: [{ workload: priorWorkload(mapped), share: 1 }], cost };
  if (space.asPublished) return { terms: [{ workload: sample, share: 1 }], cost };

  const priorCount = PRIOR_QUERIES / (1 + sampleCount / PRIOR_FADE_QUERIES);
  const priorShare = priorCount / (priorCount + sampleCount);
  const terms = [
    { workload: sample, share: 1 - priorShare },
    { workload: priorWorkload(mapped), share: priorShare },
  ];
  return { terms, cost };
}

function penalisedRate(rate: number, meanProbes: number, levelCount: number): number {
  return (rate + NEGLIGIBLE_RATE) * (1 + PROBE_PENALTY * meanProbes + (levelCount > 1 ? LEVEL_PENALTY : 0));
}
