import { bitLength, commonBits, copy, difference, HI, LO, toPrefixEnd, toPrefixStart } from '../keys/uint64.js';
import { NO_QUERY, type Workload } from './workload.js';

/** Queries whose lengths agree within a factor of two. Each field but `weight` is a weighted sum. */
export class Bin {
  weight = 0;
  /** hi - lo. */
  span = 0;
  /** The parts of the range under first-level prefixes that hold a key: 0, 1 or 2. The paper's I2 + I3. */
  pieces = 0;
  /** The pieces' total length. */
  reach = 0;
  /** The prefixes that the pieces touch beyond reach ÷ prefix width: a half for each end that is not aligned. */
  overhang = 0;
}

/** `bitLength` gives 0 to 65, and one more class stands for "no piece". */
const LENGTH_CLASSES = 67;
const boundary = new Uint32Array(2);

/**
 * The paper's binning, for the queries that get past one first level. It bins by length rather than by number of
 * prefixes, so that one pass over the queries serves second levels of every length.
 */
export class QueryBins {
  readonly bins: Bin[] = [];
  private readonly workload: Workload;
  private readonly firstBits: number;
  private readonly firstIsExact: boolean;
  private readonly binsByClass: (Bin | undefined)[];
  private nearnessEnd: number;

  constructor(workload: Workload, firstBits: number, firstIsExact: boolean) {
    this.workload = workload;
    this.firstBits = firstBits;
    this.firstIsExact = firstIsExact;
    this.binsByClass = new Array(firstIsExact ? LENGTH_CLASSES : LENGTH_CLASSES ** 2);
    // An exact level rejects every query that is less near than its length.
    this.nearnessEnd = firstIsExact ? firstBits : 0;
  }

  /** Adds the queries that prefixes of this length tell from every key. None is ever taken out again. */
  extendTo(prefixBits: number): void {
    const { firstByNearness, next } = this.workload;
    for (; this.nearnessEnd < prefixBits; this.nearnessEnd++) {
      for (let query = firstByNearness[this.nearnessEnd]; query !== NO_QUERY; query = next[query]) this.add(query);
    }
  }

  private add(query: number): void {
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
