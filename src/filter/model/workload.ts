import { keepShape } from '../keep-shape.js';
import { bitLength, commonBits, copy, difference, HI, LO, type Range } from '../keys/uint64.js';

export const NO_QUERY = -1;

/**
 * The queries on which a filter's false positives are predicted. Each is a weighted range that holds no key, with the
 * number of leading bits that it shares with the key on either side. The larger of the two is its *nearness*.
 */
export class Workload {
  /** The weight of all queries, including those not stored here because min/max or a known gap rejects them. */
  totalWeight = 0;
  /** Each query's range, as four words. */
  readonly ranges: Uint32Array;
  /** Each query's hi - lo, and the bit length of that number. */
  readonly spans: Float64Array;
  readonly spanBits: Uint8Array;
  /** For each query, the leading bits that lo shares with hi, lo with the key below, and hi with the key above. */
  readonly sharedEnds: Uint8Array;
  readonly sharedLeft: Uint8Array;
  readonly sharedRight: Uint8Array;
  readonly weights: Float64Array;
  /** The queries of each nearness form a linked list, so that they can be visited in order without sorting. */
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

  /** Adds a query. The caller must update `totalWeight`. */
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

  /** The share of queries that have the same `prefixBits` leading bits as a key, and so are sure false positives. */
  collisionRate(prefixBits: number): number {
    const whole = Math.floor(prefixBits);
    if (whole === 64) return 0;
    // A fractional length separates some of the queries that the next whole length would, in proportion to the prefix
    // width. Past 63 bits, a prefix covers one value or two, and only the share that cover two can collide.
    const fraction = prefixBits - whole;
    let weight = this.weightByNearness[whole] * (whole === 63 ? 1 - fraction : 2 / (1 + fraction) - 1);
    for (let nearness = whole + 1; nearness < 64; nearness++) weight += this.weightByNearness[nearness];
    return weight / this.totalWeight;
  }
}
