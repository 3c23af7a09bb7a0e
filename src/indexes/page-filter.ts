import type { ColumnType } from '../../schemas/column-types.js';
import { type KeyFilter, loadKeyFilter } from '../filter/internal.js';
import { loadTupleFilter, type TupleFilter } from '../filter/tuple/index.js';
import { hasWordKeys } from './index-keys.js';
import type { Probe } from './probe.js';

/** One page's filter for one index, whichever kind of key that has. */
export interface PageFilter {
  /** False only if no row of the page satisfies the probe. */
  mayContain(probe: Probe): boolean;
  readonly inner: KeyFilter | TupleFilter;
}

/** Throws if the bytes are damaged. The filter keeps a view of them. */
export function loadPageFilter(types: readonly ColumnType[], bytes: Uint8Array): PageFilter {
  return hasWordKeys(types) ? new OverWords(loadKeyFilter(bytes)) : new OverTuples(loadTupleFilter(bytes));
}

// Classes, not closures: a query probes a filter of every page, and each object on the way to it is a cache miss.
class OverWords implements PageFilter {
  readonly inner: KeyFilter;

  constructor(inner: KeyFilter) {
    this.inner = inner;
  }

  mayContain({ words }: Probe): boolean {
    return this.inner.mayContainHalves(words[1], words[0], words[3], words[2]);
  }
}

class OverTuples implements PageFilter {
  readonly inner: TupleFilter;

  constructor(inner: TupleFilter) {
    this.inner = inner;
  }

  mayContain({ tuple }: Probe): boolean {
    return this.inner.mayContain(tuple);
  }
}
