import { type Bounds, fitQuery, type Query } from '../keys/bounds.js';
import { type Dictionary, jitter } from '../keys/dictionary.js';
import type { SortedKeys } from '../keys/sorted-keys.js';

/** A *question* is a query that matches no key, and where it falls among the keys. Designs are judged on these. */
export interface Question {
  readonly query: Query;
  /** The first part at which the query stops matching any key. */
  readonly part: number;
  /** The nearest values on each side among keys that match the earlier parts, as dictionary indexes, or -1. */
  readonly below: number;
  readonly above: number;
  /** The number of matching keys that are treated as missing. It is above 0 only for queries made up from a key. */
  readonly leftOut: number;
}

/** A sample of queries. Each is converted only when it is read, so a large sample costs nothing extra. */
export interface Sample {
  readonly length: number;
  at(index: number): Query;
}

/** The most queries tried for each question wanted, which bounds the time on a sample with few empty queries. */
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

/** Finds where a query falls among the keys, going part by part until at most `leftOutMax` keys match or it ends. */
export function locate(query: Query, { count, dictionaries, ranks }: SortedKeys, leftOutMax: number): Question {
  let from = 0;
  let to = count;
  for (let part = 0; ; part++) {
    const first = firstAtLeast(dictionaries[part], ranks[part], from, to, query[part].lo);
    const end = firstAbove(dictionaries[part], ranks[part], first, to, query[part]);
    if (end - first <= leftOutMax || part + 1 === query.length) {
      const below = first > from ? ranks[part][first - 1] : -1;
      return { query, part, below, above: end < to ? ranks[part][end] : -1, leftOut: end - first };
    }
    from = first;
    to = end;
  }
}

/** Binary search for the first key at or above `lo`. It skips the bytes that both search limits share with `lo`. */
function firstAtLeast(
  { bytes, starts, ends }: Dictionary,
  ranks: Int32Array,
  from: number,
  to: number,
  lo: Uint8Array,
) {
  let left = from;
  let right = to;
  let sharedLeft = 0;
  let sharedRight = 0;
  while (left < right) {
    const middle = (left + right) >>> 1;
    const start = starts[ranks[middle]];
    const length = Math.min(ends[ranks[middle]] - start, lo.length);
    let at = Math.min(sharedLeft, sharedRight);
    while (at < length && bytes[start + at] === lo[at]) at++;
    if (at < length ? bytes[start + at] < lo[at] : length < lo.length) {
      left = middle + 1;
      sharedLeft = at;
    } else {
      right = middle;
      sharedRight = at;
    }
  }
  return left;
}

/** The first key above `bounds`, given that none from `from` on is below. It gallops, as most bounds hold few keys. */
function firstAbove(dictionary: Dictionary, ranks: Int32Array, from: number, to: number, bounds: Bounds): number {
  const { hi, isOpen, isPoint } = bounds;
  if (from === to || dictionary.compare(ranks[from], hi, isOpen) > 0) return from;
  let left = from + 1;
  for (let right = to, reach = 1; left < right; reach *= 2) {
    const middle = Math.min(left + reach - 1, (left + right) >>> 1);
    const isWithin = isPoint ? ranks[middle] === ranks[from] : dictionary.compare(ranks[middle], hi, isOpen) <= 0;
    if (isWithin) left = middle + 1;
    else right = middle;
  }
  return left;
}

/** A step that visits every index once, modulo `length`, and spreads even its first few visits over all of them. */
function coprimeStep(length: number): number {
  const divisor = (first: number, second: number): number => (second === 0 ? first : divisor(second, first % second));
  let step = Math.ceil(jitter(1) * length);
  while (length > 0 && divisor(length, step) !== 1) step++;
  return step;
}
