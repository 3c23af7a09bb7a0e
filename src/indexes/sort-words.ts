import { TWO_TO_32 } from '../columns/column.js';

/** A bucket with more keys than this gets the built-in sort, and a smaller one an insertion sort. */
const INSERTED_MAX = 24;

/**
 * Sorts 64-bit keys, given as pairs of low and high 32 bits. It is a bucket sort with about one key to a bucket, which
 * takes a quarter of the time of `BigUint64Array.sort` unless the keys are bunched.
 */
export function sortWords(words: Uint32Array): BigUint64Array {
  const count = words.length / 2;
  const bucketOfKey = bucketsOf(words, count);
  const starts = new Uint32Array(count + 2);
  for (let key = 0; key < count; key++) starts[bucketOfKey[key] + 2]++;
  for (let bucket = 2; bucket < starts.length; bucket++) starts[bucket] += starts[bucket - 1];

  const keys = new BigUint64Array(count);
  const sorted = new Uint32Array(keys.buffer);
  for (let key = 0; key < count; key++) {
    const at = 2 * starts[bucketOfKey[key] + 1]++;
    sorted[at] = words[2 * key];
    sorted[at + 1] = words[2 * key + 1];
  }
  for (let bucket = 0; bucket < count; bucket++) {
    const start = starts[bucket];
    const end = starts[bucket + 1];
    if (end - start > INSERTED_MAX) keys.subarray(start, end).sort();
    else if (end - start > 1) insertionSort(sorted, 2 * start, 2 * end);
  }
  return keys;
}

/** Assigns each key a bucket by its value as a double. Rounding may make keys tie, but never reverses them. */
function bucketsOf(words: Uint32Array, count: number): Uint32Array {
  let leastHigh = TWO_TO_32;
  for (let at = 1; at < words.length; at += 2) if (words[at] < leastHigh) leastHigh = words[at];
  const values = new Float64Array(count);
  let least = Number.POSITIVE_INFINITY;
  let most = 0;
  for (let key = 0; key < count; key++) {
    const value = (words[2 * key + 1] - leastHigh) * TWO_TO_32 + words[2 * key];
    values[key] = value;
    if (value < least) least = value;
    if (value > most) most = value;
  }
  const scale = (count - 1) / (most - least || 1);
  const buckets = new Uint32Array(count);
  for (let key = 0; key < count; key++) buckets[key] = (values[key] - least) * scale;
  return buckets;
}

function insertionSort(words: Uint32Array, start: number, end: number): void {
  for (let next = start + 2; next < end; next += 2) {
    const low = words[next];
    const high = words[next + 1];
    let at = next;
    for (; at > start && (words[at - 1] > high || (words[at - 1] === high && words[at - 2] > low)); at -= 2) {
      words[at] = words[at - 2];
      words[at + 1] = words[at - 1];
    }
    words[at] = low;
    words[at + 1] = high;
  }
}
