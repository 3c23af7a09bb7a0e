import { invalidInput } from '../errors.js';
import { keepShape } from '../keep-shape.js';
import { commonBits, copy, difference, shiftRight, toNumber, wordsOf } from './uint64.js';

/** Sorted, distinct 64-bit keys, with prefix counts from which a filter's size is predicted without building it. */
export class KeySet {
  /** The keys, each as its low word and then its high word. */
  readonly words: Uint32Array;
  readonly count: number;
  /** For each key, the number of leading bits that it shares with the key before it. */
  readonly sharedBits: Uint8Array;
  /** For each length from 0 to 64 bits, the number of distinct prefixes: |K_l| in the Proteus paper. */
  readonly prefixCounts = new Uint32Array(65);

  constructor(words: Uint32Array) {
    keepShape(this);
    this.words = words;
    this.count = words.length / 2;
    this.sharedBits = new Uint8Array(this.count);
    const { prefixCounts } = this;
    compareNeighbours(words, this.sharedBits, prefixCounts);
    prefixCounts[0] = Math.min(1, this.count);
    for (let length = 1; length <= 64; length++) prefixCounts[length] += prefixCounts[length - 1];
  }

  /** The largest key, rounded down if it exceeds 2^53. */
  get largest(): number {
    return this.count === 0 ? 0 : toNumber(this.words, this.words.length - 2);
  }

  /** The keys' distinct prefixes of `prefixBits` (1 to 64), shifted to the low end, as pairs of low and high word. */
  prefixes(prefixBits: number): Uint32Array {
    const { words, sharedBits } = this;
    const prefixes = new Uint32Array(2 * this.prefixCounts[prefixBits]);
    for (let index = 0, at = 0; index < sharedBits.length; index++) {
      if (sharedBits[index] >= prefixBits) continue;
      copy(prefixes, at, words, 2 * index);
      shiftRight(prefixes, at, 64 - prefixBits);
      at += 2;
    }
    return prefixes;
  }
}

/** Fills `sharedBits`, and counts in `divergences[n]` the keys that first differ from the previous key at bit n. */
function compareNeighbours(words: Uint32Array, sharedBits: Uint8Array, divergences: Uint32Array): void {
  for (let index = 1; index < sharedBits.length; index++) {
    const shared = commonBits(words, 2 * index - 2, words, 2 * index);
    sharedBits[index] = shared;
    divergences[shared + 1]++;
  }
}

/** A copy of the keys without repeats, as low, high pairs. Throws if they are not sorted. */
export function distinctWords(keys: BigUint64Array): Uint32Array {
  const words = wordsOf(keys).slice();
  return words.subarray(0, dropRepeats(words, keys));
}

/** Removes repeated keys in place, and returns the number of words left. */
function dropRepeats(words: Uint32Array, keys: BigUint64Array): number {
  let end = Math.min(2, words.length);
  for (let at = 2; at < words.length; at += 2) {
    const step = difference(words, at, words, end - 2);
    if (step === 0) continue;
    if (step < 0) throw unsorted(keys, at / 2);
    if (end < at) copy(words, end, words, at);
    end += 2;
  }
  return end;
}

function unsorted(keys: BigUint64Array, index: number): Error {
  return invalidInput(
    `The keys must be sorted, but keys[${index}] = ${keys[index]} follows ${keys[index - 1]}. Call keys.sort() first.`,
  );
}
