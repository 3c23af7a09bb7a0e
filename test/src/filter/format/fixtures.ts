// Filters stored in version 1 of the format. Later releases must read them and give the same answers, so never
// regenerate these files: a change that needs it needs a new version.
import { readFileSync } from 'node:fs';

export interface Fixture {
  readonly design: string;
  readonly keys: keyof typeof FIXTURE_KEYS;
  /** How many of `probesFor(keys)` the filter admits. */
  readonly positives: number;
  readonly base64: string;
}

const scatter = (index: number) => BigInt.asUintN(64, BigInt(index + 1) ** 3n * 0x9e3779b97f4a7c15n);
const keysOf = (count: number, key: (index: number) => bigint) =>
  BigUint64Array.from({ length: count }, (_, index) => key(index)).sort();

export const FIXTURE_KEYS = {
  none: new BigUint64Array(0),
  few: keysOf(5, scatter),
  scattered: keysOf(300, scatter),
  /** The last key is in the same ribbon group as the first, so the level stores an extra. */
  crowded: keysOf(1100, (index) => (index < 1099 ? scatter(index) : scatter(0) ^ 2n)),
  seconds: keysOf(300, (index) => 1_000_000n * (BigInt(index % 3) * 2n ** 40n + (scatter(index) >> 40n))),
};

export const FIXTURES: readonly Fixture[] = JSON.parse(
  readFileSync(new URL('version-1.json', import.meta.url), 'utf8'),
);

/** Ranges at every distance from each key. */
export function probesFor(keys: BigUint64Array): BigUint64Array {
  return BigUint64Array.from(
    [...keys].flatMap((key, index) => {
      const lo = key ^ (1n << BigInt(index % 64));
      return [lo, lo, lo, lo | 31n, lo, lo | (2n ** 24n - 1n)];
    }),
  );
}
