/** Chooses the probes from which one page's filter is designed. */
import type { Column } from '../columns/column.js';
import type { Index, Layout } from '../definition.js';
import { unsignedKey, wordKeys } from '../indexes/index-keys.js';
import { indexQueryOf } from '../indexes/index-query.js';
import { Probe } from '../indexes/probe.js';
import type { Bounds } from '../keys/bounds.js';
import type { Key } from '../keys/key.js';
import type { Term } from '../pruning/condition.js';
import { seededRandom } from '../random.js';

/** Modelling takes time for each probe. This many estimate a rate of 1% to within a third of itself. */
const SAMPLE_MAX = 2048;
/** With fewer probes than this inside a page, the shapes of the others are carried over. */
export const SAMPLE_THIN = 64;
const CARRIED_MAX = 512;
const PROBES_PER_QUERY_MAX = 16;
const ANCHOR_TRIES = 64;

/** At most `count` of the items, evenly spread. */
export function spread<Item>(items: readonly Item[], count: number): readonly Item[] {
  if (items.length <= count) return items;
  return Array.from({ length: count }, (_, at) => items[Math.floor((at * items.length) / count)]);
}

/** What one query asked of an index. A long IN list counts for a few probes, so that it cannot drown out the rest. */
export function probesOf(terms: readonly Term[], index: Index, layout: Layout): readonly Probe[] {
  const probes = terms.flatMap((term) => indexQueryOf(term, index, layout)?.probes.flat() ?? []);
  return spread(probes, PROBES_PER_QUERY_MAX);
}

/** Whether a page with these bounds, one for each of the index's columns, needs its filter to answer the probe. */
export function reachesFilter({ equal, range: { lo, end } }: Probe, bounds: readonly Bounds[]): boolean {
  for (let at = 0; at < equal.length; at++) {
    const { min, max } = bounds[at];
    if (min === undefined || equal[at] < min || (max !== undefined && equal[at] > max)) return false;
  }
  const { min, max } = bounds[equal.length];
  if (min === undefined) return false;
  if (equal.length > 0) return (end === undefined || end > min) && (lo === undefined || max === undefined || lo <= max);
  return lo !== undefined && end !== undefined && lo > min && (max === undefined || end <= max);
}

/** The window's probes that reach the page's filter. Those that hold a key are dropped by the model. */
export function sampleFor(probes: readonly Probe[], bounds: readonly Bounds[]): readonly Probe[] {
  const inside = (some: readonly Probe[]) => some.filter((probe) => reachesFilter(probe, bounds));
  const quick = inside(spread(probes, SAMPLE_MAX));
  return quick.length >= SAMPLE_MAX / 2 || probes.length <= SAMPLE_MAX ? quick : spread(inside(probes), SAMPLE_MAX);
}

/**
 * A probe without its position. Past ranges of time, or of a counter, all lie before a new page; what will recur is
 * their length and how closely they follow a key.
 */
export interface Shape {
  readonly equal: readonly Key[];
  readonly length: bigint;
  /** From the key before the range to its start, where that was measured. */
  readonly gap?: bigint;
}

export function shapesOf(probes: readonly Probe[]): Shape[] {
  return spread(probes, CARRIED_MAX).flatMap(({ equal, range: { lo, end } }) =>
    typeof lo === 'bigint' && typeof end === 'bigint' ? [{ equal, length: end - lo }] : [],
  );
}

/** The shapes of the probes that fell between two keys of an older page's column. */
export function measuredShapes(probes: readonly Probe[], column: Column): Shape[] {
  const keys = wordKeys(column);
  return spread(probes, CARRIED_MAX).flatMap(({ range: { lo, end } }) => {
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

/** Probes of these shapes inside a new page: after a key with room for them, or else anywhere within its bounds. */
export function placeShapes(shapes: readonly Shape[], columns: readonly Column[], bounds: readonly Bounds[]): Probe[] {
  const types = columns.map(({ type }) => type);
  const random = seededRandom(columns[0].length);
  const keys = shapes.some(({ gap }) => gap !== undefined) ? wordKeys(columns[0]) : new BigUint64Array();
  const shift = unsignedKey(types[0], 0n);

  const afterKey = (gap: bigint, length: bigint): bigint | undefined => {
    for (let attempt = 0; attempt < ANCHOR_TRIES && keys.length > 1; attempt++) {
      const at = Math.floor(random() * (keys.length - 1));
      if (keys[at] + gap + length <= keys[at + 1]) return keys[at] - shift + gap;
    }
    return undefined;
  };
  return shapes.flatMap(({ equal, length, gap }) => {
    const { min, max } = bounds[equal.length];
    if (typeof min !== 'bigint' || typeof max !== 'bigint') return [];
    const lo = gap === undefined ? min + BigInt(Math.floor(random() * Number(max - min))) : afterKey(gap, length);
    return lo === undefined ? [] : [new Probe(types, equal, { lo, end: lo + length })];
  });
}
