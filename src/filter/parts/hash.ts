// The hash functions of the 64-bit filter. Stored filters depend on every bit, so a change needs a new format version.
// Results are signed, because V8 passes signed 32-bit integers between functions without allocating.

/** A one-to-one scramble of 32 bits, with the constants of MurmurHash3's finaliser. */
export function mix(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/** The first 32 bits of a 64-bit value's hash. */
export function firstHash(high: number, low: number, seed: number): number {
  return mix(mix(low ^ Math.imul(seed + 1, 0x9e3779b1)) ^ high);
}

/** The other 32 bits of the hash. No two values have both the same first and the same second hash. */
export function secondHash(first: number, low: number): number {
  return mix((first + Math.imul(low, 0x2c1b3c6d) + 0x7f4a7c15) | 0);
}

/** Spreads a hash evenly over 0..size-1 without a division. `size` is at most 2^31. */
export function reduce(hash: number, size: number): number {
  return ((hash >>> 0) * 2 ** -32 * size) | 0;
}
