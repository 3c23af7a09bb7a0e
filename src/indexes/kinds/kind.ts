import type { ColumnType } from '../../../schemas/column-types.js';
import type { Column } from '../../columns/column.js';
import type { Key } from '../../keys/key.js';
import type { Range } from '../../keys/ranges.js';

/** A way to filter keys of certain types. A kind's filters are only ever given probes that the same kind made. */
export interface IndexKind {
  /** Whether the kind can filter a key whose parts have these types. */
  accepts(types: readonly ColumnType[]): boolean;
  probe(types: readonly ColumnType[], equal: readonly Key[], range: Range): Probe;
  /** Designs and builds one page's filter, and returns its bytes. It usually runs on a worker thread. */
  build(job: FilterJob): Uint8Array;
  /** Throws a `FilterError` if the bytes are damaged. The filter keeps a view of them. */
  load(bytes: Uint8Array): PageFilter;
  /** Offered by a kind that can test many pages' filters faster together than one by one. */
  newSieve?(slotCount: number): Sieve;
}

/** A question to an index: is there a key with these leading parts, whose next part lies in this range? */
export interface Probe {
  readonly equal: readonly Key[];
  readonly range: Range;
  /** The probe as bytes, for the sample of a `FilterJob`. */
  readonly packed: Uint8Array;
}

/** One page's filter for one index. */
export interface PageFilter {
  /** Returns false only if no row of the page satisfies the probe. */
  mayContain(probe: Probe): boolean;
  /** Whether the filter answers "maybe" for every one of these keys, as it must for those of its own page. */
  covers(keys: readonly Column[]): boolean;
  readonly facts: FilterFacts;
}

export interface FilterFacts {
  /** How many distinct keys the filter was built on. */
  readonly keyCount: number;
  readonly byteLength: number;
  /** The false-positive rate predicted, at build time, for the probes that the filter was designed for. */
  readonly expectedFpr: number;
  /** The filter's design, in a few words. */
  describe(): string;
}

/** Tests one probe against many filters, each of which has a numbered slot. It rules out most of those that say no. */
export interface Sieve {
  set(slot: number, filter: PageFilter): void;
  /** Sets `kept[at]` to 1 unless the filter in `slots[at]` is certain to say no. An empty slot is always kept. */
  sift(slots: readonly number[], probe: Probe, kept: Uint8Array): void;
}

/** All that building a filter takes. It holds only typed arrays, so that it can be sent to another thread. */
export interface FilterJob {
  /** The keys of all the page's rows, one column for each part. */
  readonly columns: readonly Column[];
  /** The `packed` form of each probe to design for, one after another. It may include probes that match a row. */
  readonly sample: Uint8Array;
  readonly bitsPerKey: number;
}

/** A filter may take this many bytes whatever its bits per key. That is enough to list a few hundred keys exactly. */
export const FILTER_BYTES_MIN = 4096;
