// The public `proteus-pages/filter`. Nothing exported here can be changed later, so export little.
import { buildKeyFilter } from './build.js';
import { readFrame } from './format/frame.js';
import { keyFilterOf } from './load.js';
import type { Filter, FilterOptions } from './types.js';

export { FilterError, type FilterErrorCode } from './errors.js';
export type { Design, Family, Filter, FilterOptions, LevelDesign } from './types.js';

/** Designs and builds the filter that should answer the fewest ranges like those in `sample` wrongly. */
export function buildFilter({ keys, sample, bitsPerKey, family }: FilterOptions): Filter {
  return buildKeyFilter({ keys, sample, bitsPerKey, family });
}

/**
 * Loads what `toBytes` returned, and throws a `FilterError` if it was cut or altered. The filter keeps a view of
 * `bytes` if they start on a 4-byte boundary, so they must not change afterwards.
 */
export function loadFilter(bytes: Uint8Array): Filter {
  return keyFilterOf(readFrame(bytes));
}
