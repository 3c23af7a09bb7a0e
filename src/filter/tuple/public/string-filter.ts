// The public `StringFilter`: a tuple filter that takes strings, bytes and bigints instead of encoded columns.
import { invalidInput } from '../../errors.js';
import type { Frame } from '../../format/frame.js';
import { BITS_PER_KEY_DEFAULT } from '../../options.js';
import { buildLayeredFilter } from '../build.js';
import { LayeredFilter } from '../layered-filter.js';
import { columnsOf, prefixQuery, rangeQueries } from './encode.js';
import type { StringFilter, StringFilterOptions } from './types.js';

export function buildStringFilter(options: StringFilterOptions): StringFilter {
  const { keys, sample = [], bitsPerKey = BITS_PER_KEY_DEFAULT } = options;
  if (!Array.isArray(sample) || sample.some((query) => typeof query !== 'object' || query === null)) {
    throw invalidInput('The sample for string keys must be an array of { lo, hi } or { prefix }.');
  }
  const queries = sample.flatMap((query) =>
    'prefix' in query ? [prefixQuery(query.prefix)] : rangeQueries(query.lo, query.hi),
  );
  const parts = columnsOf(keys);
  return asStringFilter(buildLayeredFilter({ parts, bitsPerKey }, { length: queries.length, at: (at) => queries[at] }));
}

export function stringFilterOf(frame: Frame): StringFilter {
  return asStringFilter(LayeredFilter.read(frame));
}

function asStringFilter(filter: LayeredFilter): StringFilter {
  return {
    mayContain: (lo, hi) => rangeQueries(lo, hi).some((query) => filter.mayMatch(query)),
    mayContainPrefix: (prefix) => filter.mayMatch(prefixQuery(prefix)),
    design: filter.design,
    expectedFpr: filter.expectedFpr,
    toBytes: () => filter.toBytes(),
  };
}
