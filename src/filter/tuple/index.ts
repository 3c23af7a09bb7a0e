// The filter for strings, binary values and composite keys, as the rest of proteus-pages uses it.
import { readFrame } from '../format/frame.js';
import { LayeredFilter } from './layered-filter.js';
import type { TupleFilter } from './types.js';

export { buildTupleFilter } from './build.js';
export type { ByteColumn, TupleDesign, TupleFilter, TupleFilterOptions, TupleRange } from './types.js';

/**
 * Loads a filter from `toBytes()`, and throws a `FilterError` if the bytes were truncated or altered. The filter keeps
 * a view of `bytes` if they start on a 4-byte boundary, so they must not change afterwards.
 */
export function loadTupleFilter(bytes: Uint8Array): TupleFilter {
  return LayeredFilter.read(readFrame(bytes));
}
