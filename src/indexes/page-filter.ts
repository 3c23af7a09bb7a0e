import type { ColumnType } from '../../schemas/column-types.js';
import type { Column } from '../columns/column.js';
import { buildKeyFilter, type KeyFilter, loadKeyFilter } from '../filter/internal.js';
import { buildTupleFilter, loadTupleFilter, type TupleFilter } from '../filter/tuple/index.js';
import { hasWordKeys, tupleKeys, wordKeys } from './index-keys.js';
import type { Probe } from './probe.js';

/** One page's filter for one index, whichever kind of key that has. */
export interface PageFilter {
  /** False only if no row of the page satisfies the probe. */
  mayContain(probe: Probe): boolean;
  readonly inner: KeyFilter | TupleFilter;
}

/** However few keys a page has, its filter may take this much: enough to hold a few hundred values exactly. */
const FILTER_BYTES_MIN = 2048;

/** `columns` are the index's. The sample may include probes that the page satisfies. */
export function buildPageFilter(columns: readonly Column[], sample: readonly Probe[], bitsPerKey: number): PageFilter {
  const budget = { bitsPerKey, bytesMin: FILTER_BYTES_MIN };
  if (!hasWordKeys(columns.map(({ type }) => type))) {
    return overTuples(
      buildTupleFilter({ parts: tupleKeys(columns), sample: sample.map(({ tuple }) => tuple), ...budget }),
    );
  }
  const ends = new Uint32Array(4 * sample.length);
  for (let at = 0; at < sample.length; at++) {
    const { words } = sample[at];
    for (let word = 0; word < 4; word++) ends[4 * at + word] = words[word];
  }
  return overWords(buildKeyFilter({ keys: wordKeys(columns[0]), sample: new BigUint64Array(ends.buffer), ...budget }));
}

/** Throws if the bytes are damaged. The filter keeps a view of them. */
export function loadPageFilter(types: readonly ColumnType[], bytes: Uint8Array): PageFilter {
  return hasWordKeys(types) ? overWords(loadKeyFilter(bytes)) : overTuples(loadTupleFilter(bytes));
}

function overWords(inner: KeyFilter): PageFilter {
  return { inner, mayContain: ({ words }) => inner.mayContainHalves(words[1], words[0], words[3], words[2]) };
}

function overTuples(inner: TupleFilter): PageFilter {
  return { inner, mayContain: ({ tuple }) => inner.mayContain(tuple) };
}
