import type { Key } from '../keys/key.js';
import { isEveryKey, isPoint, type RangeSet } from '../keys/ranges.js';
import type { Term } from '../pruning/condition.js';
import type { Index } from './index.js';
import type { KeyExpression } from './key-expression.js';
import type { Probe } from './kinds/kind.js';

/** The probes of one index for a term (one branch of a query's OR). A page can match only if a probe gets "maybe". */
export interface IndexQuery {
  /** The leading parts of the index's key that the probes cover. */
  readonly keys: readonly KeyExpression[];
  /** The ranges of the first part. */
  readonly leading: RangeSet;
  /** For each of those ranges, its probes. */
  readonly probes: readonly (readonly Probe[])[];
}

/** `a IN (…) AND b IN (…)` needs a probe for each pair. Past this many probes, later parts of the key are ignored. */
const COMBINATIONS_MAX = 4096;

/** Returns undefined if the term does not restrict the first part of the key. */
export function indexQueryOf(term: Term, { keys, kind, types }: Index): IndexQuery | undefined {
  const sets: RangeSet[] = [];
  let combinations = 1;
  for (const key of keys) {
    const ranges = key.rangesIn(term);
    if (!ranges || isEveryKey(ranges)) break;
    combinations *= ranges.length;
    if (sets.length > 0 && ranges.length > 1 && combinations > COMBINATIONS_MAX) break;
    sets.push(ranges);
    if (!ranges.every(isPoint)) break;
  }
  if (sets.length === 0) return undefined;

  const expand = (equal: readonly Key[], ranges: RangeSet): Probe[] => {
    const next = sets.at(equal.length + 1);
    return ranges.flatMap((range) =>
      next && range.lo !== undefined ? expand([...equal, range.lo], next) : kind.probe(types, equal, range),
    );
  };
  return { keys: keys.slice(0, sets.length), leading: sets[0], probes: sets[0].map((range) => expand([], [range])) };
}
