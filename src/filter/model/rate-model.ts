// Predicts a design's false-positive rate by the Contextual Prefix FPR (CPFPR) model, Equations 1 to 5 of Knorr et al.,
// "Proteus: A Self-Designing Range Filter". A *level* is a set of key prefixes; a design has up to two.
//
// An empty range that shares the longest stored prefix with a key is a certain false positive: a *collision*. Any other
// is one only through an *error* of a hashed level. With p1 and p2 the levels' rates for one prefix, such a range is
// rejected with probability
//
//     (1 - p2)^n × (1 - p1 × (1 - (1 - p2)^q))^v
//
// where n counts its second-level prefixes under first-level prefixes that hold a key, v its first-level prefixes that
// hold none, and q the second-level prefixes under each of those. An exact first level has p1 = 0, which gives
// Equation 5. With no first level, the whole range lies under one prefix of length 0, which gives Equation 1.
import { keepShape } from '../keep-shape.js';
import { type Accuracy, PROBES_MAX } from '../levels/level.js';
import { type Bin, QueryBins } from './query-bins.js';
import type { Workload } from './workload.js';

/** What the model needs to know about a level, whether it is built or only planned. */
export interface LevelRate {
  readonly kind: { readonly exact: boolean };
  readonly prefixBits: number;
  readonly accuracy: Accuracy;
}

export interface Forecast {
  /** The share of queries for which a hashed level errs or runs out of probes. It excludes collisions. */
  readonly errorRate: number;
  /** The mean number of second-level probes for a query. */
  readonly meanProbes: number;
}

const PREFIX_WIDTHS = Float64Array.from({ length: 65 }, (_, prefixBits) => 2 ** (64 - prefixBits));

/** Predicts the errors of candidate second levels under one first level. Call it with rising prefix lengths. */
export class RateModel {
  private readonly totalWeight: number;
  private readonly hashedFirst: LevelRate | undefined;
  /** The queries that do not collide. */
  private readonly resolved: QueryBins;
  /** The resolved queries that are not in the same group of prefixes (see `Accuracy.groupBits`) as any key. */
  private readonly distant: QueryBins;

  constructor(workload: Workload, first: LevelRate | undefined) {
    keepShape(this);
    this.totalWeight = workload.totalWeight;
    this.hashedFirst = first?.kind.exact === false ? first : undefined;
    this.resolved = new QueryBins(workload, first?.prefixBits ?? 0, this.hashedFirst === undefined);
    this.distant = new QueryBins(workload, first?.prefixBits ?? 0, this.hashedFirst === undefined);
  }

  forecast(second: LevelRate): Forecast {
    const { groupBits } = second.accuracy;
    const groupWidth = PREFIX_WIDTHS[second.prefixBits - groupBits];
    let errors = 0;
    let probes = 0;
    this.resolved.extendTo(second.prefixBits);
    for (const bin of this.resolved.bins) {
      errors += bin.weight * (groupBits > 0 ? nearbyError(bin, second) : this.distantError(bin, second));
      probes += Math.min(PROBES_MAX * bin.pieces, prefixesTouched(bin, groupWidth));
    }
    if (groupBits > 0) {
      // The loop above treated every query as being in a key's group. Correct the total for those that are not.
      this.distant.extendTo(second.prefixBits - groupBits);
      for (const bin of this.distant.bins) {
        errors += bin.weight * (this.distantError(bin, second) - nearbyError(bin, second));
      }
    }
    return { errorRate: Math.max(0, errors) / this.totalWeight, meanProbes: probes / this.totalWeight };
  }

  /** The chance of an error for a query outside every key's group: one minus the formula at the top of this file. */
  private distantError(bin: Bin, second: LevelRate): number {
    const pieces = bin.pieces / bin.weight;
    const occupied = prefixesTouched(bin, PREFIX_WIDTHS[second.prefixBits]) / bin.weight;
    let logReject = pieces === 0 ? 0 : pieces * logRejectRun(occupied / pieces, second.accuracy);
    if (this.hashedFirst !== undefined) logReject += logRejectVacant(bin, occupied, this.hashedFirst, second);
    return -Math.expm1(logReject);
  }
}

/** The predicted false-positive rate of a whole design. */
export function predictRate(workload: Workload, levels: readonly LevelRate[]): number {
  const last = levels.at(-1);
  const collisionRate = workload.collisionRate(last?.prefixBits ?? 0);
  const errorRate = last?.kind.exact === false ? new RateModel(workload, levels.at(-2)).forecast(last).errorRate : 0;
  return Math.min(1, collisionRate + errorRate);
}

/** The prefixes of this width that a bin's pieces touch, summed over its queries: I2 × |L| + I3 × |R| in Knorr. */
function prefixesTouched(bin: Bin, prefixWidth: number): number {
  return Math.max(bin.pieces, bin.overhang + bin.reach / prefixWidth);
}

/**
 * The logarithm of the chance that a level rejects a run of prefixes that no key has. A probe admits at most one prefix
 * of its group, so rates add up within a group and multiply between groups.
 */
function logRejectRun(prefixCount: number, { falsePositiveRate, groupBits }: Accuracy): number {
  const perProbe = Math.min(prefixCount, 1 << groupBits);
  const probes = prefixCount / perProbe;
  return probes > PROBES_MAX ? -Infinity : probes * Math.log1p(-Math.min(1, perProbe * falsePositiveRate));
}

/** The logarithm of the formula's second factor: the chance of rejecting every first-level prefix with no key. */
function logRejectVacant(bin: Bin, occupied: number, first: LevelRate, second: LevelRate): number {
  const span = bin.span / bin.weight;
  const firstPrefixes = 1 + span / PREFIX_WIDTHS[first.prefixBits];
  if (firstPrefixes > PROBES_MAX) return -Infinity;
  const vacant = firstPrefixes - bin.pieces / bin.weight;
  if (vacant <= 0) return 0;
  const underEach = Math.max(1, (1 + span / PREFIX_WIDTHS[second.prefixBits] - occupied) / vacant);
  const secondErrs = -Math.expm1(logRejectRun(underEach, second.accuracy));
  return vacant * Math.log1p(-first.accuracy.falsePositiveRate * secondErrs);
}

/** The chance of an error for a range that starts in a key's group. Only the part outside the group can cause one. */
function nearbyError(bin: Bin, second: LevelRate): number {
  const groupWidth = PREFIX_WIDTHS[second.prefixBits - second.accuracy.groupBits];
  const reach = bin.reach / bin.weight;
  const inside = Math.min(reach, groupWidth);
  const prefixesOutside = Math.max(1, 0.5 + (reach - inside / 2) / PREFIX_WIDTHS[second.prefixBits]);
  return (inside / groupWidth) * -Math.expm1(logRejectRun(prefixesOutside, second.accuracy));
}
