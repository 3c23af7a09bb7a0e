import { invalidInput } from './errors.js';
import { KeyFilter } from './key-filter.js';
import { Grid } from './keys/grid.js';
import { distinctWords, KeySet } from './keys/key-set.js';
import { eliasFanoKind, FRACTION_STEPS } from './levels/elias-fano-level.js';
import type { FilterOptions } from './types.js';

export const BITS_PER_KEY_DEFAULT = 12;
/** What a stored filter may take beyond its budget. */
export const ALLOWANCE_BYTES = 128;

export interface KeyFilterOptions extends FilterOptions {
  /** A floor on the budget, so that a few hundred distinct keys are held exactly. */
  readonly bytesMin?: number;
}

export function buildKeyFilter(options: KeyFilterOptions): KeyFilter {
  const { bitsPerKey = BITS_PER_KEY_DEFAULT, bytesMin = 0 } = options;
  if (!(options.keys instanceof BigUint64Array)) throw invalidInput('The keys must be a BigUint64Array.');
  if (!(Number.isFinite(bitsPerKey) && bitsPerKey > 0)) throw invalidInput('bitsPerKey must be a positive number.');
  const words = distinctWords(options.keys);
  const grid = Grid.fitInPlace(words);
  const keys = new KeySet(words);
  const budget = Math.floor(Math.max(bytesMin, (keys.count * bitsPerKey) / 8));
  const bytesMax = budget + ALLOWANCE_BYTES - KeyFilter.overheadBytes;
  const sizeAt = eliasFanoKind.sizer(keys);
  let prefixBits = 64;
  while (sizeAt(prefixBits) > bytesMax) prefixBits -= 1 / FRACTION_STEPS;
  const level = eliasFanoKind.build(keys, prefixBits, bytesMax);
  const expectedFpr = Math.min(1, (keys.count * (2 ** (64 - level.prefixBits) - 1)) / (keys.largest + 1));
  return new KeyFilter(keys.count, expectedFpr, grid, level);
}
