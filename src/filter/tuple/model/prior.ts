// The prior: the queries assumed before any is seen, which ask for values like the page's own. Each is made from a key,
// and judged as if that key were missing. They keep a design useful for the kinds of query that a sample lacks.
import { mix } from '../../parts/hash.js';
import { Bounds, type Query } from '../keys/bounds.js';
import { type Dictionary, spread } from '../keys/dictionary.js';
import type { SortedKeys } from '../keys/sorted-keys.js';
import { locate, type Question } from './questions.js';

const SLASH = 0x2f;

export interface Prior {
  readonly questions: readonly Question[];
  /** Each question's weight. The weights add up to 1. */
  readonly weights: readonly number[];
}

/** Makes a query's bounds from the value of `rank`. `fraction` is a pseudo-random number from 0 to 1. */
type QueryPattern = (dictionary: Dictionary, rank: number, fraction: number) => Bounds;

/** The patterns of query assumed for a part, each with its relative weight. */
function patternsFor({ dictionaries }: SortedKeys, part: number): [QueryPattern, number][] {
  if (dictionaries[part].numberWidth > 0) {
    return [
      [equality, 0.3],
      [part === 0 ? shortRange : anyRange, 0.7],
    ];
  }
  const patterns: [QueryPattern, number][] = [
    [equality, 0.9],
    [prefix, 0.1],
  ];
  // A leading part also gets near misses: it often has few values, so telling those from similar ones costs little.
  return part + 1 < dictionaries.length ? [...patterns, [nearMiss, 0.01]] : patterns;
}

/** Makes about `questionCount` questions, divided among the first `partCount` parts. */
export function priorOf(keys: SortedKeys, partCount: number, questionCount: number): Prior {
  const questions: Question[] = [];
  const weights: number[] = [];
  const chosen = spread(keys.count, Math.ceil(questionCount / partCount / 2));
  for (let part = 0; part < partCount; part++) {
    for (const [pattern, share] of patternsFor(keys, part)) {
      const alike: Question[] = [];
      for (const key of chosen)
        alike.push(locate(queryAbout(keys, key, part, pattern), keys, Number(pattern !== nearMiss)));
      // A value or prefix that many keys share is drawn more often, but is no likelier to be queried when absent. So
      // its weight is divided by the number of those keys.
      const rarities = alike.map(({ leftOut }) => 1 / Math.max(1, leftOut));
      const scale = share / sum(rarities);
      questions.push(...alike);
      weights.push(...rarities.map((rarity) => rarity * scale));
    }
  }
  const total = sum(weights);
  return { questions, weights: weights.map((weight) => weight / total) };
}

function queryAbout({ dictionaries, ranks }: SortedKeys, key: number, lastPart: number, pattern: QueryPattern): Query {
  const fraction = (mix(key) >>> 0) / 2 ** 32;
  return dictionaries
    .slice(0, lastPart + 1)
    .map((dictionary, part) => (part < lastPart ? equality : pattern)(dictionary, ranks[part][key], fraction));
}

function equality(dictionary: Dictionary, rank: number): Bounds {
  return Bounds.point(dictionary.value(rank));
}

/** An equality query for the value with its last byte repeated. */
function nearMiss(dictionary: Dictionary, rank: number): Bounds {
  const value = dictionary.value(rank);
  const longer = new Uint8Array(value.length + 1).fill(value.at(-1) ?? 0);
  longer.set(value);
  return Bounds.point(longer);
}

/** A prefix query: the value's folder, or from one byte less than its shortest unique prefix to a few bytes more. */
function prefix(dictionary: Dictionary, rank: number, fraction: number): Bounds {
  const value = dictionary.value(rank);
  const folderLength = rank % 2 === 0 ? value.lastIndexOf(SLASH) + 1 : 0;
  const length = folderLength || Math.max(1, uniqueBytes(dictionary, rank) - 1 + Math.floor(6 * fraction));
  return Bounds.prefix(value.subarray(0, length));
}

/** A range around the value, whose length runs from about the distance to its neighbours down to a fraction of that. */
function shortRange(dictionary: Dictionary, rank: number, fraction: number): Bounds {
  return sharingBits(dictionary.value(rank), 8 * uniqueBytes(dictionary, rank) - 8 + Math.floor(16 * fraction));
}

/** A range over anything from all of the part's values to a few. With earlier parts fixed, a long one can be empty. */
function anyRange(dictionary: Dictionary, rank: number, fraction: number): Bounds {
  const { commonBits } = new Bounds(dictionary.value(0), dictionary.value(dictionary.count - 1), false);
  return sharingBits(dictionary.value(rank), commonBits + Math.floor(fraction * Math.log2(4 * dictionary.count)));
}

function sharingBits(value: Uint8Array, bitCount: number): Bounds {
  const lo = new Uint8Array(value);
  const hi = new Uint8Array(value);
  for (let at = Math.floor(bitCount / 8); at < value.length; at++) {
    const freeBits = 0xff >>> Math.max(0, bitCount - 8 * at);
    lo[at] &= ~freeBits;
    hi[at] |= freeBits;
  }
  return new Bounds(lo, hi, false);
}

function uniqueBytes({ shared, count }: Dictionary, rank: number): number {
  return 1 + Math.max(shared[rank], shared[Math.min(rank + 1, count - 1)]);
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
