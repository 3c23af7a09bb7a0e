import type { Column } from '../columns/column.js';
import type { Index } from '../indexes/index.js';
import { unsignedKey, wordKeys } from '../indexes/index-keys.js';
import type { Probe } from '../indexes/kinds/kind.js';
import type { Bounds } from '../keys/bounds.js';
import type { Key } from '../keys/key.js';
import { seededRandom } from '../random.js';
import { spread } from './workload.js';

export const PATTERNS_MAX = 512;
const ANCHOR_TRIES = 64;

/**
 * The shape of a probe, without the key that it starts at. On a rising key, such as a time, past probes all lie before
 * a new page, so its filter is designed for made-up probes of the same length and distance from a key.
 */
export interface QueryPattern {
  readonly equal: readonly Key[];
  readonly length: bigint;
  /** The distance from the preceding key to the start of the range, if it was measured. */
  readonly gap?: bigint;
}

export function patternsOf(probes: readonly Probe[]): QueryPattern[] {
  return spread(probes, PATTERNS_MAX).flatMap(({ equal, range: { lo, end } }) =>
    typeof lo === 'bigint' && typeof end === 'bigint' ? [{ equal, length: end - lo }] : [],
  );
}

/** The patterns, with `gap`, of those probes that fall between two adjacent keys of `column`, from an older page. */
export function measuredPatterns(probes: readonly Probe[], column: Column): QueryPattern[] {
  const keys = wordKeys(column);
  return spread(probes, PATTERNS_MAX).flatMap(({ range: { lo, end } }) => {
    if (typeof lo !== 'bigint' || typeof end !== 'bigint') return [];
    const start = unsignedKey(column.type, lo);
    const next = countBelow(keys, start);
    const isEmpty = next > 0 && next < keys.length && keys[next] >= start + end - lo;
    return isEmpty ? [{ equal: [], length: end - lo, gap: start - keys[next - 1] }] : [];
  });
}

function countBelow(keys: BigUint64Array, key: bigint): number {
  let [left, right] = [0, keys.length];
  while (left < right) {
    const middle = (left + right) >>> 1;
    if (keys[middle] < key) left = middle + 1;
    else right = middle;
  }
  return left;
}

/** Makes up probes for a new page. Each starts `gap` after one of its keys, or with no `gap` anywhere in min..max. */
export function probesFollowing(
  patterns: readonly QueryPattern[],
  { kind, types }: Index,
  columns: readonly Column[],
  bounds: readonly Bounds[],
): Probe[] {
  const random = seededRandom(columns[0].length);
  const keys = patterns.some(({ gap }) => gap !== undefined) ? wordKeys(columns[0]) : new BigUint64Array();
  const shift = unsignedKey(types[0], 0n);

  const afterKey = (gap: bigint, length: bigint): bigint | undefined => {
    for (let attempt = 0; attempt < ANCHOR_TRIES && keys.length > 1; attempt++) {
      const at = Math.floor(random() * (keys.length - 1));
      if (keys[at] + gap + length <= keys[at + 1]) return keys[at] - shift + gap;
    }
    return undefined;
  };
  return patterns.flatMap(({ equal, length, gap }) => {
    const { min, max } = bounds[equal.length];
    if (typeof min !== 'bigint' || typeof max !== 'bigint') return [];
    const lo = gap === undefined ? min + BigInt(Math.floor(random() * Number(max - min))) : afterKey(gap, length);
    return lo === undefined ? [] : [kind.probe(types, equal, { lo, end: lo + length })];
  });
}
