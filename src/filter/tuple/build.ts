import { ALLOWANCE_BYTES } from '../build.js';
import { invalidInput } from '../errors.js';
import { sortKeys } from './keys/sorted-keys.js';
import { HashedLevel } from './levels/hashed-level.js';
import { ListLevel } from './levels/list-level.js';
import { LayeredFilter, PARTS_MAX } from './tuple-filter.js';
import type { ByteColumn, TupleFilterOptions } from './types.js';

/** Designs and builds the filter that should answer the fewest ranges like those in the sample wrongly. */
export function buildTupleFilter({ parts, bitsPerKey, bytesMin = 0 }: TupleFilterOptions): LayeredFilter {
  checkParts(parts);
  if (!(Number.isFinite(bitsPerKey) && bitsPerKey > 0)) throw invalidInput('bitsPerKey must be a positive number.');
  const keys = sortKeys(parts);
  const widths = Uint8Array.from(keys.dictionaries, (dictionary) => dictionary.numberWidth);
  if (keys.count === 0) return new LayeredFilter(0, 0, widths, []);

  const budget = Math.floor(Math.max(bytesMin, (keys.count * bitsPerKey) / 8));
  const bytesMax = budget + ALLOWANCE_BYTES - LayeredFilter.overheadBytes(parts.length);
  const list = ListLevel.build(keys, bytesMax);
  if (list !== undefined) return new LayeredFilter(keys.count, 0, widths, [list]);

  const level = HashedLevel.build(keys, [{ kind: 'value', part: 0, argument: 0 }], bytesMax);
  return new LayeredFilter(keys.count, level.falsePositiveRate, widths, [level]);
}

function checkParts(parts: readonly ByteColumn[]): void {
  if (parts.length === 0 || parts.length > PARTS_MAX) throw invalidInput(`A key has 1 to ${PARTS_MAX} parts.`);
  for (const { bytes, offsets } of parts) {
    if (offsets.length !== parts[0].offsets.length) throw invalidInput('All parts must have the same number of rows.');
    let isInOrder = (offsets.at(-1) ?? 0) <= bytes.length;
    for (let row = 1; row < offsets.length; row++) isInOrder &&= offsets[row - 1] <= offsets[row];
    if (!isInOrder) throw invalidInput('The offsets of a part must rise, and end within its bytes.');
  }
}
