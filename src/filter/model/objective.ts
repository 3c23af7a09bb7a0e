import type { MappedKeys } from '../keys/key-map.js';
import type { DesignSpace } from './families.js';
import { priorWorkload } from './prior.js';
import type { Workload } from './workload.js';

/** The prior counts as this many queries, so that a few ranges cannot buy a design that fails on all others. */
const PRIOR_QUERIES = 4;
/** A sample of this size halves that count: by then, a kind of query that it lacks is truly rare. */
const PRIOR_FADE_QUERIES = 2000;
/** One more probe for each query has to lower the rate by this share. */
const PROBE_EFFORT = 0.02;
/** A second level has to lower it by this share. */
const LEVEL_EFFORT = 0.1;
/** Added to every rate, so that effort decides between designs that hardly ever err. */
const NEGLIGIBLE_RATE = 5e-5;

export interface Term {
  readonly workload: Workload;
  readonly share: number;
}

/** What the search minimises. */
export interface Objective {
  /** A design's rate and probes are blended over these workloads. The shares add up to 1. */
  readonly terms: readonly Term[];
  /** Must not fall when any argument rises. */
  cost(rate: number, meanProbes: number, levelCount: number): number;
}

export function objectiveFor(space: DesignSpace, mapped: MappedKeys, sample: Workload): Objective {
  const cost = space.asPublished ? (rate: number) => rate : rateTimesEffort;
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

function rateTimesEffort(rate: number, meanProbes: number, levelCount: number): number {
  return (rate + NEGLIGIBLE_RATE) * (1 + PROBE_EFFORT * meanProbes + (levelCount > 1 ? LEVEL_EFFORT : 0));
}
