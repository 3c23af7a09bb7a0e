import { invalidInput } from './errors.js';
import { FAMILIES } from './model/families.js';
import type { FilterOptions } from './types.js';

export const BITS_PER_KEY_DEFAULT = 12;

export interface KeyFilterOptions extends FilterOptions {
  /** The filter may take this many bytes whatever `bitsPerKey` says, so that a few hundred keys are held exactly. */
  readonly bytesMin?: number;
}

/** Fills in the defaults and validates the options. The order of the keys is checked later, by `distinctWords`. */
export function checkOptions(options: KeyFilterOptions): Required<KeyFilterOptions> {
  const { keys, sample = new BigUint64Array(0), bitsPerKey = BITS_PER_KEY_DEFAULT, bytesMin = 0 } = options;
  const { family = 'auto' } = options;
  if (!isBigUint64Array(keys)) throw invalidInput('keys must be a sorted BigUint64Array.');
  if (!isBigUint64Array(sample)) throw invalidInput('sample must be a BigUint64Array of lo, hi pairs.');
  if (sample.length % 2 !== 0) {
    throw invalidInput(`sample must hold lo, hi pairs, but its length is ${sample.length}.`);
  }
  if (!(Number.isFinite(bitsPerKey) && bitsPerKey > 0)) {
    throw invalidInput(`bitsPerKey must be a finite number above 0, not ${quote(bitsPerKey)}.`);
  }
  if (!(Number.isFinite(bytesMin) && bytesMin >= 0)) {
    throw invalidInput(`bytesMin must be a finite number of at least 0, not ${quote(bytesMin)}.`);
  }
  if (!Object.hasOwn(FAMILIES, family)) {
    throw invalidInput(`family must be one of ${Object.keys(FAMILIES).join(', ')}, not ${quote(family)}.`);
  }
  return { keys, sample, bitsPerKey, bytesMin, family };
}

/** Unlike `instanceof`, this test accepts an array that was made in another browser frame or VM context. */
function isBigUint64Array(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object BigUint64Array]';
}

function quote(value: unknown): string {
  if (typeof value === 'bigint') return `${value}n`;
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}
