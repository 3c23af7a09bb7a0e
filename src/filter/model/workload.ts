import { keepShape } from '../keep-shape.js';
import { bitLength, commonBits, copy, difference, HI, LO, type Range } from '../keys/uint64.js';

export const NO_QUERY = -1;

/**
 * Weighted empty ranges, each reduced to what decides its fate under any design: its ends, and the leading bits that
 * they share with the keys on either side. The larger of those two is its *nearness*, the paper's lcp(Q, K).
 */
export class Workload {
  /** Includes ranges that the key map rules out, which are not stored because no level ever sees them. */
  totalWeight = 0;
  /** Four words for each query. */
  readonly ranges: Uint32Array;
  /** hi - lo, and its length in bits. */
  readonly spans: Float64Array;
  readonly spanBits: Uint8Array;
  /** The leading bits that lo and hi share. */
  readonly sharedEnds: Uint8Array;
  readonly sharedLeft: Uint8Array;
  readonly sharedRight: Uint8Array;
  readonly weights: Float64Array;
  /** The queries of one nearness form a list, so that they can be visited in order without sorting. */
  readonly firstByNearness = new Int32Array(64).fill(NO_QUERY);
  readonly next: Int32Array;
  readonly weightByNearness = new Float64Array(64);

  private count = 0;

  constructor(capacity: number) {
    keepShape(this);
    this.ranges = new Uint32Array(4 * capacity);
    this.spans = new Float64Array(capacity);
    this.spanBits = new Uint8Array(capacity);
    this.sharedEnds = new Uint8Array(capacity);
    this.sharedLeft = new Uint8Array(capacity);
    this.sharedRight = new Uint8Array(capacity);
    this.weights = new Float64Array(capacity);
    this.next = new Int32Array(capacity);
  }

  /** Leaves `totalWeight` to the caller. */
  add(range: Range, sharedLeft: number, sharedRight: number, weight: number): void {
    const query = this.count++;
    const nearness = Math.max(sharedLeft, sharedRight);
    copy(this.ranges, 4 * query + LO, range, LO);
    copy(this.ranges, 4 * query + HI, range, HI);
    this.spans[query] = difference(range, HI, range, LO);
    this.spanBits[query] = bitLength(this.spans[query]);
    this.sharedEnds[query] = commonBits(range, LO, range, HI);
    this.sharedLeft[query] = sharedLeft;
    this.sharedRight[query] = sharedRight;
    this.weights[query] = weight;
    this.next[query] = this.firstByNearness[nearness];
    this.firstByNearness[nearness] = query;
    this.weightByNearness[nearness] += weight;
  }

  /** Drops every query of one nearness. */
  clear(nearness: number): void {
    this.firstByNearness[nearness] = NO_QUERY;
    this.weightByNearness[nearness] = 0;
  }

  /** The share of queries that prefixes of this length cannot tell from a key, however well they are stored. */
  collisionRate(prefixBits: number): number {
    const whole = Math.floor(prefixBits);
    if (whole === 64) return 0;
    // A fractional length resolves some of the queries that the next whole one would, in step with the prefix width.
    // In the last bit, widths are one or two keys, and it is the share of the latter that counts.
    const fraction = prefixBits - whole;
    let weight = this.weightByNearness[whole] * (whole === 63 ? 1 - fraction : 2 / (1 + fraction) - 1);
    for (let nearness = whole + 1; nearness < 64; nearness++) weight += this.weightByNearness[nearness];
    return weight / this.totalWeight;
  }
}
