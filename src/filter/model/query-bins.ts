import { keepShape } from '../keep-shape.js';
import { bitLength, copy, difference, HI, LO, toPrefixEnd, toPrefixStart } from '../keys/uint64.js';
import { NO_QUERY, type Workload } from './workload.js';

/** Totals for queries whose lengths are within a factor of two. Each field but `weight` is a weighted sum. */
export class Bin {
  weight = 0;
  /** The length of the range, hi - lo. */
  span = 0;
  /** The number of *pieces* (0 to 2): the parts of the range whose first-level prefix is also a key's. */
  pieces = 0;
  /** The pieces' total length. */
  reach = 0;
  /** The prefixes that the pieces touch in addition to reach ÷ prefix width: a half for each unaligned end. */
  overhang = 0;
}

/** The length class of a query with no piece. `bitLength` gives the other classes, 0 to 65. */
const NO_PIECE = 66;
const LENGTH_CLASSES = 67;
const boundary = new Uint32Array(2);

/**
 * A filter has up to two *levels*: a set of the keys' short prefixes, then one of longer prefixes. This bins the
 * queries that get past the first by length, so that false positives are predicted once a bin and not once a query. The
 * same bins serve second levels of every prefix length.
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
    // An exact level rejects every query that shares fewer than `firstBits` bits with a key, so those are skipped.
    this.nearnessEnd = firstIsExact ? firstBits : 0;
  }

  /** Adds the queries that share fewer than `prefixBits` leading bits with every key. Queries are never removed. */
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

  /** Adds a range that spans several first-level prefixes. Only its two ends can be in a prefix that holds a key. */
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
    // An exact first level passes only the pieces. A hashed one may pass any part, so bin by the whole length too.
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

// The next two functions measure from the middle of a value to the edge of its prefix, so each adds a half.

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
