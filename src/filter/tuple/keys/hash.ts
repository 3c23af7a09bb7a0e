// Hashes of byte strings. Stored filters and pages depend on every bit, so a change needs a new format version. A hash
// is 64 bits, held as two adjacent words of an Int32Array so that making one allocates nothing.
import { mix } from '../../parts/hash.js';

/** Writes the hash of bytes[start..end) to target[at] and target[at + 1]. */
export function hashBytes(bytes: Uint8Array, start: number, end: number, target: Int32Array, at: number): void {
  let first = (end - start) | 0;
  let second = 0x3c6ef372;
  let index = start;
  for (; index + 4 <= end; index += 4) {
    const word = bytes[index] | (bytes[index + 1] << 8) | (bytes[index + 2] << 16) | (bytes[index + 3] << 24);
    first = Math.imul(first ^ word, 0x9e3779b1);
    first ^= first >>> 15;
    second = (Math.imul((second << 13) | (second >>> 19), 0x85ebca77) + first) | 0;
  }
  let rest = 0;
  for (; index < end; index++) rest = (rest << 8) | bytes[index];
  first = mix(first ^ rest);
  second = mix((second + first) | 0);
  target[at] = first ^ second;
  target[at + 1] = second;
}

export function hashOf(value: Uint8Array): Int32Array {
  const hash = new Int32Array(2);
  hashBytes(value, 0, value.length, hash, 0);
  return hash;
}

/** Folds the hash at hashes[at] into `state`. Order matters, so (a, b) and (b, a) differ. */
export function absorb(state: Int32Array, hashes: Int32Array, at: number): void {
  const first = mix((state[0] + hashes[at]) | 0);
  const second = mix(state[1] ^ hashes[at + 1] ^ first);
  state[0] = (first + second) | 0;
  state[1] = second;
}
