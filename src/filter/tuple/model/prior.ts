// What to expect of queries before any has been seen: that they ask for values like the page's own. Each is made from
// a key, and judged as if that key were missing. They keep a design sound for the shapes that a sample lacks.
import { mix } from '../../parts/hash.js';
import { Bounds, type Query } from '../keys/bounds.js';
import { type Dictionary, spread } from '../keys/dictionary.js';
import type { SortedKeys } from '../keys/sorted-keys.js';
import { locate, type Question } from './questions.js';

const SLASH = 0x2f;

export interface Prior {
  readonly questions: readonly Question[];
  /** They add up to 1. */
  readonly weights: readonly number[];
}

/** Makes bounds from the value of a rank. `fraction` is a random number from 0 to 1. */
type Shape = (dictionary: Dictionary, rank: number, fraction: number) => Bounds;

/** What is asked of a part, and how often. */
function shapesFor({ dictionaries }: SortedKeys, part: number): [Shape, number][] {
  if (dictionaries[part].numberWidth > 0) {
    return [
      [equality, 0.3],
      [part === 0 ? shortRange : anyRange, 0.7],
    ];
  }
  const shapes: [Shape, number][] = [
    [equality, 0.9],
    [prefix, 0.1],
  ];
  // A leading part often has few values, and then it costs little to tell them from their look-alikes.
  return part + 1 < dictionaries.length ? [...shapes, [lookAlike, 0.01]] : shapes;
}

/** About `questionCount` questions, on each of the first `partCount` parts. */
export function priorOf(keys: SortedKeys, partCount: number, questionCount: number): Prior {
  const questions: Question[] = [];
  const weights: number[] = [];
  const chosen = spread(keys.count, Math.ceil(questionCount / partCount / 2));
  for (let part = 0; part < partCount; part++) {
    for (const [shape, share] of shapesFor(keys, part)) {
      const alike: Question[] = [];
      for (const key of chosen)
        alike.push(locate(queryAbout(keys, key, part, shape), keys, Number(shape !== lookAlike)));
      // A value or prefix that many keys have is drawn that much more often, but is no likelier to be asked in vain.
      const rarities = alike.map(({ leftOut }) => 1 / Math.max(1, leftOut));
      const scale = share / sum(rarities);
      questions.push(...alike);
      weights.push(...rarities.map((rarity) => rarity * scale));
    }
  }
  const total = sum(weights);
  return { questions, weights: weights.map((weight) => weight / total) };
}

function queryAbout({ dictionaries, ranks }: SortedKeys, key: number, lastPart: number, shape: Shape): Query {
  const fraction = (mix(key) >>> 0) / 2 ** 32;
  return dictionaries
    .slice(0, lastPart + 1)
    .map((dictionary, part) => (part < lastPart ? equality : shape)(dictionary, ranks[part][key], fraction));
}

function equality(dictionary: Dictionary, rank: number): Bounds {
  return Bounds.point(dictionary.value(rank));
}

/** The value with its last byte once more. */
function lookAlike(dictionary: Dictionary, rank: number): Bounds {
  const value = dictionary.value(rank);
  const longer = new Uint8Array(value.length + 1).fill(value.at(-1) ?? 0);
  longer.set(value);
  return Bounds.point(longer);
}

/** A path's folder, or from a little less than tells the value from its neighbours to a few bytes more. */
function prefix(dictionary: Dictionary, rank: number, fraction: number): Bounds {
  const value = dictionary.value(rank);
  const folderLength = rank % 2 === 0 ? value.lastIndexOf(SLASH) + 1 : 0;
  const length = folderLength || Math.max(1, uniqueBytes(dictionary, rank) - 1 + Math.floor(6 * fraction));
  return Bounds.prefix(value.subarray(0, length));
}

/** From about the distance to the value's neighbours down to a small share of it. */
function shortRange(dictionary: Dictionary, rank: number, fraction: number): Bounds {
  return sharingBits(dictionary.value(rank), 8 * uniqueBytes(dictionary, rank) - 8 + Math.floor(16 * fraction));
}

/** From all of the part's values down to a few. Under one value of the parts before, even a long range can be empty. */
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
