import type { Key } from '../keys/key.js';
import { isEveryKey, isPoint, type RangeSet } from '../keys/ranges.js';
import type { Term } from '../pruning/condition.js';
import type { Index, Schema } from '../schema/schema.js';
import { Probe } from './probe.js';

/** What a term asks of one index. A page may match only if its filter says "maybe" to one of the probes. */
export interface IndexQuery {
  /** The leading columns of the index that the probes cover. */
  readonly columns: readonly number[];
  /** The ranges of the first of them. */
  readonly leading: RangeSet;
  /** For each of those ranges, its probes. */
  readonly probes: readonly (readonly Probe[])[];
}

/** Lists on several columns multiply. Past this many combinations, the later columns are left out. */
const COMBINATIONS_MAX = 4096;

export function indexQueryOf(term: Term, index: Index, schema: Schema): IndexQuery | undefined {
  const sets: RangeSet[] = [];
  let combinations = 1;
  for (const column of index.columns) {
    const ranges = term.get(column);
    if (!ranges || isEveryKey(ranges)) break;
    combinations *= ranges.length;
    if (sets.length > 0 && ranges.length > 1 && combinations > COMBINATIONS_MAX) break;
    sets.push(ranges);
    if (!ranges.every(isPoint)) break;
  }
  if (sets.length === 0) return undefined;

  const types = index.columns.map((column) => schema.columns[column].type);
  const expand = (equal: readonly Key[], ranges: RangeSet): Probe[] => {
    const next = sets.at(equal.length + 1);
    return ranges.flatMap((range) =>
      next && range.lo !== undefined ? expand([...equal, range.lo], next) : new Probe(types, equal, range),
    );
  };
  return {
    columns: index.columns.slice(0, sets.length),
    leading: sets[0],
    probes: sets[0].map((range) => expand([], [range])),
  };
}
