// The CPFPR model of Knorr et al., "Proteus: A Self-Designing Range Filter": Equations 1 to 5, with binning.
//
// An empty range is a certain false positive if it shares the longest stored prefix with a key. Otherwise it is one
// only if a hashed level errs. With p1 and p2 the levels' rates for one probe, it is rejected with probability
//
//     (1 - p2)^n × (1 - p1 × (1 - (1 - p2)^q))^v
//
// where n counts the second level's probes under first-level prefixes that hold a key, v the first-level prefixes that
// hold none, and q the probes under each of those. An exact first level has p1 = 0, which gives Equation 5. With no
// first level, the whole range is under one occupied prefix of length 0, which gives Equation 1.
import { bitLength, commonBits, copy, difference, HI, LO, toPrefixEnd, toPrefixStart } from '../keys/uint64.js';
import { PROBES_MAX } from '../levels/level.js';
import { NO_QUERY, type Workload } from './workload.js';

/** What the model needs to know of a level, built or not. */
export interface LevelRate {
  readonly kind: { readonly exact: boolean };
  readonly prefixBits: number;
  readonly falsePositiveRate: number;
}

export interface Forecast {
  /** The share of queries for which a hashed level errs or gives up. Collisions come on top. */
  readonly errorRate: number;
  /** Probes of the second level for each query. */
  readonly meanProbes: number;
}

/** Queries that need a like number of probes. Each field but `weight` is a weighted sum. */
class Bin {
  weight = 0;
  /** hi - lo. */
  span = 0;
  /** The parts of the range under occupied first-level prefixes: 0, 1 or 2. */
  pieces = 0;
  /** The pieces' total length. */
  reach = 0;
  /** The probes that the pieces need beyond reach ÷ prefix width: half a probe for each end that is not aligned. */
  overhang = 0;
}

/** `bitLength` gives 0 to 65, and one more value stands for "no piece". */
const LENGTH_CLASSES = 67;
const PREFIX_WIDTHS = Float64Array.from({ length: 65 }, (_, prefixBits) => 2 ** (64 - prefixBits));
const boundary = new Uint32Array(2);

/** Models every second level under one first level, visiting each query once, as long as the lengths asked for rise. */
export class RateModel {
  private readonly workload: Workload;
  private readonly firstBits: number;
  private readonly firstRate: number;
  private readonly firstIsExact: boolean;
  private readonly bins: Bin[] = [];
  private readonly binsByClass: (Bin | undefined)[];
  private binnedBelow: number;

  constructor(workload: Workload, first: LevelRate | undefined) {
    this.workload = workload;
    this.firstBits = first?.prefixBits ?? 0;
    this.firstRate = first?.falsePositiveRate ?? 0;
    this.firstIsExact = first?.kind.exact ?? true;
    this.binsByClass = new Array(this.firstIsExact ? LENGTH_CLASSES : LENGTH_CLASSES ** 2);
    // An exact level rejects every query that is less near than its length.
    this.binnedBelow = this.firstIsExact ? this.firstBits : 0;
  }

  forecast(secondBits: number, secondRate: number): Forecast {
    const { firstByNearness, next, totalWeight } = this.workload;
    for (; this.binnedBelow < secondBits; this.binnedBelow++) {
      for (let query = firstByNearness[this.binnedBelow]; query !== NO_QUERY; query = next[query]) this.addToBin(query);
    }

    const width = PREFIX_WIDTHS[secondBits];
    const logReject = Math.log1p(-Math.min(secondRate, 1 - Number.EPSILON));
    let errors = 0;
    let probesTotal = 0;
    for (const bin of this.bins) {
      const probes = Math.max(bin.pieces, bin.overhang + bin.reach / width);
      if (probes > PROBES_MAX * bin.pieces) {
        errors += bin.weight;
        continue;
      }
      const logRejectVacant = this.firstIsExact ? 0 : this.logRejectVacant(bin, probes, width, logReject);
      errors -= bin.weight * Math.expm1((logReject * probes) / bin.weight + logRejectVacant);
      probesTotal += probes;
    }
    return { errorRate: errors / totalWeight, meanProbes: probesTotal / totalWeight };
  }

  /** The second factor of the formula above, as a logarithm. */
  private logRejectVacant(bin: Bin, occupiedProbes: number, width: number, logReject: number): number {
    const span = bin.span / bin.weight;
    const prefixes = 1 + span / PREFIX_WIDTHS[this.firstBits];
    if (prefixes > PROBES_MAX) return -Infinity;
    const vacant = prefixes - bin.pieces / bin.weight;
    if (vacant <= 0) return 0;
    const probesEach = Math.max(1, (1 + span / width - occupiedProbes / bin.weight) / vacant);
    const secondErrs = probesEach > PROBES_MAX ? 1 : -Math.expm1(logReject * probesEach);
    return vacant * Math.log1p(-this.firstRate * secondErrs);
  }

  private addToBin(query: number): void {
    const { firstBits } = this;
    const { ranges, sharedLeft, sharedRight, weights } = this.workload;
    const lo = 4 * query + LO;
    const hi = 4 * query + HI;
    const span = difference(ranges, hi, ranges, lo);
    const leftOccupied = sharedLeft[query] >= firstBits;
    const rightOccupied = sharedRight[query] >= firstBits;
    let pieces = 0;
    let reach = 0;
    let overhang = 0;
    if (commonBits(ranges, lo, ranges, hi) < firstBits) {
      pieces = Number(leftOccupied) + Number(rightOccupied);
      overhang = pieces / 2;
      if (leftOccupied) reach += lengthToPrefixEnd(ranges, lo, firstBits);
      if (rightOccupied) reach += lengthFromPrefixStart(ranges, hi, firstBits);
    } else if (leftOccupied || rightOccupied) {
      pieces = 1;
      overhang = 1;
      reach = span;
    }

    const reachClass = pieces === 0 ? LENGTH_CLASSES - 1 : bitLength(reach / pieces);
    const bin = this.binOf(this.firstIsExact ? reachClass : reachClass + LENGTH_CLASSES * bitLength(span));
    const weight = weights[query];
    bin.weight += weight;
    bin.span += weight * span;
    bin.pieces += weight * pieces;
    bin.reach += weight * reach;
    bin.overhang += weight * overhang;
  }

  private binOf(lengthClass: number): Bin {
    let bin = this.binsByClass[lengthClass];
    if (bin === undefined) {
      bin = new Bin();
      this.binsByClass[lengthClass] = bin;
      this.bins.push(bin);
    }
    return bin;
  }
}

/** The predicted false-positive rate of a whole design. */
export function predictRate(workload: Workload, levels: readonly LevelRate[]): number {
  const last = levels.at(-1);
  const collisionRate = workload.collisionRate(last?.prefixBits ?? 0);
  if (last === undefined || last.kind.exact) return Math.min(1, collisionRate);
  const { errorRate } = new RateModel(workload, levels.at(-2)).forecast(last.prefixBits, last.falsePositiveRate);
  return Math.min(1, collisionRate + errorRate);
}

// Both lengths are measured from the middle of the value to the boundary, hence the halves.

function lengthToPrefixEnd(words: Uint32Array, at: number, prefixBits: number): number {
  copy(boundary, 0, words, at);
  toPrefixEnd(boundary, 0, prefixBits);
  return difference(boundary, 0, words, at) + 0.5;
}

function lengthFromPrefixStart(words: Uint32Array, at: number, prefixBits: number): number {
  copy(boundary, 0, words, at);
  toPrefixStart(boundary, 0, prefixBits);
  return difference(words, at, boundary, 0) + 0.5;
}
