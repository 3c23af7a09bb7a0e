// The public `proteus-pages/filter`. Nothing exported here can be changed later, so export little.
import { buildKeyFilter } from './build.js';
import { readFrame } from './format/frame.js';
import { keyFilterOf } from './load.js';
import { buildStringFilter, stringFilterOf } from './tuple/public/string-filter.js';
import type { StringFilter, StringFilterOptions } from './tuple/public/types.js';
import type { Filter, FilterOptions } from './types.js';

export { FilterError, type FilterErrorCode } from './errors.js';
export type { StringFilter, StringFilterOptions, StringKey } from './tuple/public/types.js';
export type { Design, Family, Filter, FilterOptions, LevelDesign } from './types.js';

/** Builds a filter of 64-bit keys, with the design predicted to give the fewest false positives on `sample`. */
export function buildFilter(options: FilterOptions): Filter;
/** Builds a filter of strings, byte arrays or tuples, with the design predicted to suit `sample` best. */
export function buildFilter(options: StringFilterOptions): StringFilter;
export function buildFilter(options: FilterOptions | StringFilterOptions): Filter | StringFilter {
  if (hasStringKeys(options)) return buildStringFilter(options);
  const { keys, sample, bitsPerKey, family } = options;
  return buildKeyFilter({ keys, sample, bitsPerKey, family });
}

/**
 * Loads what `toBytes` returned, and throws a `FilterError` if it was cut or altered. The filter keeps a view of
 * `bytes` if they start on a 4-byte boundary, so they must not change afterwards.
 *
 * The bytes decide the kind of filter. In TypeScript, say if you expect strings: `loadFilter<StringFilter>(bytes)`.
 */
export function loadFilter(bytes: Uint8Array): Filter;
export function loadFilter<Kind extends Filter | StringFilter>(bytes: Uint8Array): Kind;
export function loadFilter(bytes: Uint8Array): Filter | StringFilter {
  const frame = readFrame(bytes);
  return frame.kind === 'tuple' ? stringFilterOf(frame) : keyFilterOf(frame);
}

function hasStringKeys(options: FilterOptions | StringFilterOptions): options is StringFilterOptions {
  return Array.isArray(options.keys);
}
