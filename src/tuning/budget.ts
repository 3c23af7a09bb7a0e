/** Divides a fixed amount of memory among filters, giving more bits per key to those that are probed more often. */
import { ALLOWANCE_BYTES } from '../filter/internal.js';

export interface Claim {
  readonly keyCount: number;
  /** How often the filter is probed, in any unit. It must be above 0. */
  readonly popularity: number;
  /** The least size that the filter can have, however few bits it is given. */
  readonly bytesMin: number;
}

export const BITS_MIN = 4;
export const BITS_MAX = 32;

export function bytesOf({ keyCount, bytesMin }: Claim, bitsPerKey: number): number {
  return Math.max(bytesMin, (bitsPerKey * keyCount) / 8 + ALLOWANCE_BYTES);
}

/**
 * Gives each filter the bits per key that make for the fewest false positives in all. A further bit halves a filter's
 * false positives, so the best split gives each filter `level` + log2(popularity per key) bits. Bisection finds the
 * highest `level` that fits `budgetBytes`. No filter gets less than `BITS_MIN`, even if the total is then too large.
 */
export function allocateBits(claims: readonly Claim[], budgetBytes: number): number[] {
  const merits = claims.map(({ keyCount, popularity }) => Math.log2(popularity / Math.max(1, keyCount)));
  const bitsAt = (level: number) => merits.map((merit) => Math.max(BITS_MIN, Math.min(BITS_MAX, level + merit)));
  let [low, high] = [-100, 200];
  for (let step = 0; step < 24; step++) {
    const level = (low + high) / 2;
    const bytes = bitsAt(level).reduce((sum, bits, at) => sum + bytesOf(claims[at], bits), 0);
    if (bytes > budgetBytes) high = level;
    else low = level;
  }
  return bitsAt(low);
}
