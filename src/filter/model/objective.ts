import type { KeySet } from '../keys/key-set.js';
import type { DesignSpace } from './families.js';
import { priorWorkload } from './prior.js';
import type { Workload } from './workload.js';

/** The prior counts as this many queries, so that a few ranges cannot buy a design that fails on all others. */
const PRIOR_QUERIES = 4;
/** A sample of this size halves that count: by then, a kind of query that it lacks is truly rare. */
const PRIOR_FADE_QUERIES = 2000;
/** One more probe for each query has to lower the rate by this share. */
const PROBE_COST = 0.02;

export interface Term {
  readonly workload: Workload;
  readonly share: number;
}

/** A design's cost is the sum over the terms of share × rate × (1 + probeCost × probes for each query). */
export interface Objective {
  readonly terms: readonly Term[];
  readonly probeCost: number;
}

export function objectiveFor(space: DesignSpace, keys: KeySet, sample: Workload): Objective {
  const probeCost = space.asPublished ? 0 : PROBE_COST;
  const sampleCount = sample.totalWeight;
  if (sampleCount === 0) return { terms: [{ workload: priorWorkload(keys), share: 1 }], probeCost };
  if (space.asPublished) return { terms: [{ workload: sample, share: 1 }], probeCost };

  const priorCount = PRIOR_QUERIES / (1 + sampleCount / PRIOR_FADE_QUERIES);
  const priorShare = priorCount / (priorCount + sampleCount);
  const terms = [
    { workload: sample, share: 1 - priorShare },
    { workload: priorWorkload(keys), share: priorShare },
  ];
  return { terms, probeCost };
}
