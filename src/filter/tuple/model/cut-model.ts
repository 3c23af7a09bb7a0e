// Predicts the false-positive rate of a ribbon filter that holds *cuts*: keys truncated in some way. A *question*, a
// query that matches no key, surely passes a cut if a key has one of its prefixes. Otherwise it passes at the ribbon's
// rate for each prefix that it covers, as in Equation 1 of the Proteus paper.
import { keepShape } from '../../keep-shape.js';
import { commonBits, wordAt } from '../keys/bounds.js';
import { spread } from '../keys/dictionary.js';
import type { SortedKeys } from '../keys/sorted-keys.js';
import { type Cut, lastSegmentEnd, PREFIX_BYTES_MAX, PROBES_MAX } from '../levels/cuts.js';
import type { Question } from './questions.js';

const PAIRS_MAX = 512;

/** A cut, with the estimated number of entries that it adds to the ribbon, and its effect on each question. */
export interface ModelledCut {
  readonly cut: Cut;
  readonly entryCount: number;
  /** For each question, the number of entries that it looks up. Infinity means that the cut cannot reject it. */
  readonly probes: Float32Array;
}

/** A sampled key, the first part in which it differs from the previous key, and the bits they share in that part. */
interface Pair {
  readonly key: number;
  readonly part: number;
  readonly sharedBits: number;
}

export class CutModel {
  private readonly keys: SortedKeys;
  private readonly questions: readonly Question[];
  /** For each question, the most leading bits that it shares with a neighbouring key. */
  private readonly sharedBits: Float64Array;
  /** For each question, its last range's width as a share of all values with that range's common prefix. */
  private readonly spans: Float64Array;
  private readonly pairs: Pair[] = [];
  private readonly modelled = new Map<string, ModelledCut>();

  constructor(keys: SortedKeys, questions: readonly Question[]) {
    keepShape(this);
    this.keys = keys;
    this.questions = questions;
    this.sharedBits = new Float64Array(questions.length);
    this.spans = new Float64Array(questions.length);
    for (let index = 0; index < questions.length; index++) this.measure(index);
    for (const before of spread(keys.count - 1, PAIRS_MAX)) this.pairs.push(this.pairAt(before + 1));
  }

  model(cut: Cut): ModelledCut {
    const name = `${cut.kind} ${cut.part} ${cut.argument}`;
    let modelled = this.modelled.get(name);
    if (modelled === undefined) {
      const probes = new Float32Array(this.questions.length);
      for (let index = 0; index < probes.length; index++) probes[index] = this.probesOf(cut, index);
      modelled = { cut, entryCount: this.entryCountOf(cut), probes };
      this.modelled.set(name, modelled);
    }
    return modelled;
  }

  /**
   * A penalty for a design that has no `value` cut: half the weight of one more equality query. A prefix length that
   * rejects every equality query seen so far may still fail on the next.
   */
  prefixOnlyPenalty(weights: Float64Array): number {
    const points = weights.filter((weight, index) => weight > 0 && this.spans[index] === 0);
    return points.reduce((sum, weight) => sum + weight, 0) / (2 * points.length + 2);
  }

  private measure(index: number): void {
    const { query, part, below, above } = this.questions[index];
    const { lo, hi, isOpen } = query[part];
    this.sharedBits[index] = Math.max(
      this.bitsShared(part, below, lo, false),
      this.bitsShared(part, above, hi, isOpen),
    );
    this.spans[index] = spanOf(query[query.length - 1]);
  }

  private probesOf({ kind, part, argument }: Cut, index: number): number {
    const question = this.questions[index];
    if (part < question.part || part >= question.query.length) return Infinity;
    const bounds = question.query[part];
    if (kind === 'value') return bounds.isPoint ? 1 : Infinity;
    const bits = kind === 'prefix' ? argument : 8 * lastSegmentEnd(bounds, argument);
    if (bits <= (part === question.part ? this.sharedBits[index] : 0)) return Infinity;
    if (bits <= bounds.commonBits) return 1;
    if (bits > bounds.commonBits + 24) return Infinity;
    const probes = 1 + this.spans[index] * (1 << (bits - bounds.commonBits));
    return probes <= PROBES_MAX ? probes : Infinity;
  }

  private entryCountOf({ kind, part, argument }: Cut): number {
    const { count, prefixCounts, dictionaries, ranks } = this.keys;
    if (kind === 'value') return prefixCounts[part];
    const { bytes, starts, ends } = dictionaries[part];
    let added = 0;
    for (const pair of this.pairs) {
      if (pair.part > part) continue;
      const sharedBits = pair.part < part ? 0 : pair.sharedBits;
      if (kind === 'prefix') {
        added += Number(sharedBits < argument);
        continue;
      }
      const rank = ranks[part][pair.key];
      const end = Math.min(ends[rank], starts[rank] + PREFIX_BYTES_MAX);
      for (let at = starts[rank] + Math.floor(sharedBits / 8); at < end; at++) added += Number(bytes[at] === argument);
    }
    return ((added + 1) / (this.pairs.length + 1)) * count;
  }

  private pairAt(key: number): Pair {
    const part = this.keys.firstChange[key];
    const ranks = this.keys.ranks[part];
    const value = this.keys.dictionaries[part].value(ranks[key]);
    return { key, part, sharedBits: this.bitsShared(part, ranks[key - 1], value, false) };
  }

  private bitsShared(part: number, rank: number, bound: Uint8Array, isOpen: boolean): number {
    const { bytes, starts, ends } = this.keys.dictionaries[part];
    return rank < 0 ? 0 : commonBits(bytes, starts[rank], ends[rank], bound, isOpen);
  }
}

function spanOf({ lo, hi, isOpen, commonBits }: Question['query'][number]): number {
  if (commonBits === Infinity) return 0;
  const at = commonBits >>> 3;
  const difference = wordAt(hi, at, hi.length, isOpen ? 0xff : 0) - wordAt(lo, at, lo.length, 0);
  return (difference * (1 << (commonBits & 7))) / 2 ** 32;
}
