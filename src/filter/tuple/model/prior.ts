// What to expect of queries before any has been seen: that they ask for values like the page's own. Each is made from
// a key, and judged as if that key were missing. They keep a design sound for the shapes that a sample lacks.
import { mix } from '../../parts/hash.js';
import { Bounds } from '../keys/bounds.js';
import { type Dictionary, spread } from '../keys/dictionary.js';
import type { SortedKeys } from '../keys/sorted-keys.js';
import { locate, type Question } from './questions.js';

export interface Prior {
  readonly questions: readonly Question[];
  /** They add up to 1. */
  readonly weights: readonly number[];
}

/** Equality, and prefixes or ranges, on each of the first `partCount` parts. Each of those shapes weighs the same. */
export function priorOf(keys: SortedKeys, partCount: number, questionCount: number): Prior {
  const questions: Question[] = [];
  const weights: number[] = [];
  const shapeCount = 2 * partCount;
  const chosen = spread(keys.count, Math.ceil(questionCount / shapeCount));
  for (let shape = 0; shape < shapeCount; shape++) {
    const alike = Array.from(chosen, (key) => questionAbout(keys, key, shape >>> 1, shape % 2 === 1));
    // A value or prefix that many keys have is drawn that much more often, but is no likelier to be asked in vain.
    const total = alike.reduce((sum, { leftOut }) => sum + 1 / leftOut, 0);
    questions.push(...alike);
    weights.push(...alike.map(({ leftOut }) => 1 / leftOut / total / shapeCount));
  }
  return { questions, weights };
}

function questionAbout(keys: SortedKeys, key: number, lastPart: number, isRange: boolean): Question {
  const query = keys.dictionaries.slice(0, lastPart + 1).map((dictionary, part) => {
    const rank = keys.ranks[part][key];
    if (!isRange || part < lastPart) return Bounds.point(dictionary.value(rank));
    const fraction = (mix(key) >>> 0) / 2 ** 32;
    return dictionary.numberWidth > 0 ? rangeAround(dictionary, rank, fraction) : prefixOf(dictionary, rank, fraction);
  });
  return locate(query, keys, 1);
}

/** From a little shorter than tells the value from its neighbours to a few bytes longer. */
function prefixOf(dictionary: Dictionary, rank: number, fraction: number): Bounds {
  const length = Math.max(1, uniqueBytes(dictionary, rank) - 1 + Math.floor(6 * fraction));
  return Bounds.prefix(dictionary.value(rank).subarray(0, length));
}

/** From about the distance to the value's neighbours down to a small share of it. */
function rangeAround(dictionary: Dictionary, rank: number, fraction: number): Bounds {
  const fixedBits = 8 * uniqueBytes(dictionary, rank) - 8 + Math.floor(16 * fraction);
  const freeBitsAt = (at: number) => 0xff >>> Math.max(0, Math.min(8, fixedBits - 8 * at));
  const value = new Uint8Array(dictionary.value(rank));
  const lo = value.map((byte, at) => byte & ~freeBitsAt(at));
  const hi = value.map((byte, at) => byte | freeBitsAt(at));
  return new Bounds(lo, hi, false);
}

function uniqueBytes({ shared, count }: Dictionary, rank: number): number {
  return 1 + Math.max(shared[rank], shared[Math.min(rank + 1, count - 1)]);
}
