// Builds a tuple filter: an exact list of the keys if that fits the size limit, and otherwise a lossy summary of them.
import { ALLOWANCE_BYTES } from '../build.js';
import { invalidInput } from '../errors.js';
import { queryOf } from './keys/bounds.js';
import { isWellFormed } from './keys/column.js';
import { sortKeys } from './keys/sorted-keys.js';
import { LayeredFilter, PARTS_MAX } from './layered-filter.js';
import { ListLevel } from './levels/list-level.js';
import { designLevels } from './model/design.js';
import type { Sample } from './model/questions.js';
import type { ByteColumn, TupleFilter, TupleFilterOptions } from './types.js';

/** The cap on a filter's size, so that the index of every bit fits in 31 bits. */
const BUDGET_BYTES_MAX = 2 ** 28 - ALLOWANCE_BYTES;

/** Builds a filter of tuples, with the design predicted to give the fewest false positives on the sample. */
export function buildTupleFilter({ sample = [], ...options }: TupleFilterOptions): TupleFilter {
  return buildLayeredFilter(options, { length: sample.length, at: (index) => queryOf(sample[index]) });
}

export function buildLayeredFilter(options: Omit<TupleFilterOptions, 'sample'>, sample: Sample): LayeredFilter {
  const { parts, bitsPerKey, bytesMin = 0 } = options;
  checkParts(parts);
  if (!(Number.isFinite(bitsPerKey) && bitsPerKey > 0)) throw invalidInput('bitsPerKey must be a positive number.');
  if (!(Number.isFinite(bytesMin) && bytesMin >= 0)) throw invalidInput('bytesMin must be a number, and not negative.');
  const keys = sortKeys(parts);
  if (keys.count === 0) return new LayeredFilter(0, 0, keys.widths, []);

  const budget = Math.floor(Math.min(BUDGET_BYTES_MAX, Math.max(bytesMin, (keys.count * bitsPerKey) / 8)));
  const bytesMax = budget + ALLOWANCE_BYTES - LayeredFilter.overheadBytes(parts.length);
  const list = ListLevel.build(keys, bytesMax);
  const { levels, expectedFpr } = list ? { levels: [list], expectedFpr: 0 } : designLevels(keys, sample, bytesMax);
  return new LayeredFilter(keys.count, expectedFpr, keys.widths, levels);
}

function checkParts(parts: readonly ByteColumn[]): void {
  if (parts.length === 0 || parts.length > PARTS_MAX) throw invalidInput(`A key has 1 to ${PARTS_MAX} parts.`);
  for (const column of parts) {
    if (column.offsets.length !== parts[0].offsets.length) throw invalidInput('All parts must have as many rows.');
    if (!isWellFormed(column)) throw invalidInput('The offsets of a part must never fall, and must end in its bytes.');
  }
}
