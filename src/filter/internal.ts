// The parts of the filter that the rest of proteus-pages uses. Unlike index.ts, these may change in any release.
export { ALLOWANCE_BYTES, buildKeyFilter } from './build.js';
export { FilterError } from './errors.js';
export { keepShape, startKeepingShapes } from './keep-shape.js';
export { KeyFilter } from './key-filter.js';
export { KeySieve } from './key-sieve.js';
export { loadKeyFilter } from './load.js';
export type { KeyFilterOptions } from './options.js';
export { mix } from './parts/hash.js';
export { hashBytes } from './tuple/keys/hash.js';
