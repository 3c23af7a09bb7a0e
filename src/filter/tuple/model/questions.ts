import { type Bounds, fitQuery, type Query } from '../keys/bounds.js';
import { type Dictionary, jitter } from '../keys/dictionary.js';
import type { SortedKeys } from '../keys/sorted-keys.js';

/** An empty query, and where it falls among the keys: all that the models need to know about it. */
export interface Question {
  readonly query: Query;
  /** The first part at which no key matches any more. */
  readonly part: number;
  /** The nearest values of that part, as ranks, among the keys that match up to it. -1 if there is none. */
  readonly below: number;
  readonly above: number;
  /** How many keys had to be left out to make it empty. */
  readonly leftOut: number;
}

/** A sample of any size, whose queries are only made when they are wanted. */
export interface Sample {
  readonly length: number;
  at(index: number): Query;
}

/** So that a sample in which few queries are empty takes bounded time. */
const TRIES_PER_QUESTION = 3;

/** Up to `countMax` of the sample's empty queries, drawn evenly from all of it. */
export function questionsFrom(sample: Sample, keys: SortedKeys, countMax: number): Question[] {
  const questions: Question[] = [];
  const tries = Math.min(sample.length, TRIES_PER_QUESTION * countMax);
  const step = coprimeStep(sample.length);
  for (let tried = 0; tried < tries && questions.length < countMax; tried++) {
    const query = fitQuery(sample.at((tried * step) % sample.length), keys.widths);
    const question = query && locate(query, keys, 0);
    if (question?.leftOut === 0) questions.push(question);
  }
  return questions;
}

/** Follows the query down the parts until at most `leftOutMax` keys match, or it ends. Those keys are left out. */
export function locate(query: Query, { count, dictionaries, ranks }: SortedKeys, leftOutMax: number): Question {
  let from = 0;
  let to = count;
  for (let part = 0; ; part++) {
    const dictionary = dictionaries[part];
    const firstRank = firstRankAtLeast(dictionary, query[part].lo);
    const first = firstKeyAtLeast(ranks[part], from, to, firstRank);
    const isHit = first < to && dictionary.compare(ranks[part][first], query[part].hi, query[part].isOpen) <= 0;
    const end = isHit ? firstKeyAtLeast(ranks[part], first, to, rankAfter(dictionary, firstRank, query[part])) : first;
    if (end - first <= leftOutMax || part + 1 === query.length) {
      const below = first > from ? ranks[part][first - 1] : -1;
      return { query, part, below, above: end < to ? ranks[part][end] : -1, leftOut: end - first };
    }
    from = first;
    to = end;
  }
}

/** A binary search that never compares again the bytes that both of its limits share with `bound`. */
function firstRankAtLeast({ bytes, starts, ends, count }: Dictionary, bound: Uint8Array): number {
  let left = 0;
  let right = count;
  let sharedLeft = 0;
  let sharedRight = 0;
  while (left < right) {
    const middle = (left + right) >>> 1;
    const start = starts[middle];
    const length = Math.min(ends[middle] - start, bound.length);
    let at = Math.min(sharedLeft, sharedRight);
    while (at < length && bytes[start + at] === bound[at]) at++;
    if (at < length ? bytes[start + at] < bound[at] : length < bound.length) {
      left = middle + 1;
      sharedLeft = at;
    } else {
      right = middle;
      sharedRight = at;
    }
  }
  return left;
}

/** The first rank above the bounds, given one within them. */
function rankAfter(dictionary: Dictionary, inside: number, { hi, isOpen, isPoint }: Bounds): number {
  let left = inside + 1;
  for (let right = isPoint ? left : dictionary.count; left < right; ) {
    const middle = (left + right) >>> 1;
    if (dictionary.compare(middle, hi, isOpen) <= 0) left = middle + 1;
    else right = middle;
  }
  return left;
}

function firstKeyAtLeast(ranks: Int32Array, from: number, to: number, rank: number): number {
  let left = from;
  for (let right = to; left < right; ) {
    const middle = (left + right) >>> 1;
    if (ranks[middle] < rank) left = middle + 1;
    else right = middle;
  }
  return left;
}

/** A step that visits every index once, with the early visits spread over all of them. */
function coprimeStep(length: number): number {
  const divisor = (first: number, second: number): number => (second === 0 ? first : divisor(second, first % second));
  let step = Math.ceil(jitter(1) * length);
  while (length > 0 && divisor(length, step) !== 1) step++;
  return step;
}
