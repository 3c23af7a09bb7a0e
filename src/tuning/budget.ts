/** Shares a memory budget among filters by how often each is asked. */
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
 * false positives, so the sum of popularity × 2^-bits is least when each doubling of popularity per key earns one more
 * bit. The common level is found by bisection. No filter gets less than `BITS_MIN`, even if that exceeds the budget.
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
