import { keepShape } from '../keep-shape.js';
import { bitLength, copy, difference, HI, LO, toPrefixEnd, toPrefixStart } from '../keys/uint64.js';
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

/** `bitLength` gives the classes 0 to 65. */
const NO_PIECE = 66;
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
    keepShape(this);
    this.workload = workload;
    this.firstBits = firstBits;
    this.firstIsExact = firstIsExact;
    this.binsByClass = new Array(firstIsExact ? LENGTH_CLASSES : LENGTH_CLASSES ** 2);
    // An exact level rejects every query that is less near than its length.
    this.nearnessEnd = firstIsExact ? firstBits : 0;
  }

  /** Adds the queries that prefixes of this length tell from every key. None is ever taken out again. */
  extendTo(prefixBits: number): void {
    const { firstByNearness, next, sharedEnds, spans, spanBits } = this.workload;
    for (; this.nearnessEnd < prefixBits; this.nearnessEnd++) {
      const isOccupied = this.nearnessEnd >= this.firstBits;
      for (let query = firstByNearness[this.nearnessEnd]; query !== NO_QUERY; query = next[query]) {
        if (!isOccupied) this.add(query, NO_PIECE, 0, 0, 0);
        else if (sharedEnds[query] >= this.firstBits) this.add(query, spanBits[query], 1, spans[query], 1);
        else this.addEnds(query);
      }
    }
  }

  /** For a range that crosses from one first-level prefix into another. */
  private addEnds(query: number): void {
    const { ranges, sharedLeft, sharedRight } = this.workload;
    let pieces = 0;
    let reach = 0;
    if (sharedLeft[query] >= this.firstBits) {
      pieces++;
      reach += lengthToPrefixEnd(ranges, 4 * query + LO, this.firstBits);
    }
    if (sharedRight[query] >= this.firstBits) {
      pieces++;
      reach += lengthFromPrefixStart(ranges, 4 * query + HI, this.firstBits);
    }
    this.add(query, bitLength(reach / pieces), pieces, reach, pieces / 2);
  }

  private add(query: number, reachClass: number, pieces: number, reach: number, overhang: number): void {
    const { weights, spans, spanBits } = this.workload;
    // Under an exact level only the pieces matter. A hashed one can err anywhere in the range.
    const lengthClass = this.firstIsExact ? reachClass : reachClass + LENGTH_CLASSES * spanBits[query];
    const bin = this.binsByClass[lengthClass] ?? this.newBin(lengthClass);
    const weight = weights[query];
    bin.weight += weight;
    bin.span += weight * spans[query];
    bin.pieces += weight * pieces;
    bin.reach += weight * reach;
    bin.overhang += weight * overhang;
  }

  private newBin(lengthClass: number): Bin {
    const bin = new Bin();
    this.binsByClass[lengthClass] = bin;
    this.bins.push(bin);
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
