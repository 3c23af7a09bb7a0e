/** The building of one filter, as a message that another thread can take: typed arrays only. */
import type { Column } from '../columns/column.js';
import { buildKeyFilter } from '../filter/internal.js';
import { buildTupleFilter, type TupleRange } from '../filter/tuple/index.js';
import { hasWordKeys, tupleKeys, wordKeys } from './index-keys.js';

export interface FilterJob {
  /** The index's columns, with all rows of the page. */
  readonly columns: readonly Column[];
  /** Each probe's `packed` form, one after another. It may include probes that the page satisfies. */
  readonly sample: Uint8Array;
  readonly bitsPerKey: number;
}

/** However few keys a page has, its filter may take this much: enough to hold a few hundred values exactly. */
export const FILTER_BYTES_MIN = 4096;

export function packSample(probes: readonly { readonly packed: Uint8Array }[]): Uint8Array {
  const sample = new Uint8Array(probes.reduce((sum, { packed }) => sum + packed.length, 0));
  let at = 0;
  for (const { packed } of probes) {
    sample.set(packed, at);
    at += packed.length;
  }
  return sample;
}

/** Returns the filter's bytes. */
export function runFilterJob({ columns, sample, bitsPerKey }: FilterJob): Uint8Array {
  const budget = { bitsPerKey, bytesMin: FILTER_BYTES_MIN };
  if (hasWordKeys(columns.map(({ type }) => type))) {
    return buildKeyFilter({
      keys: wordKeys(columns[0]),
      sample: new BigUint64Array(sample.buffer),
      ...budget,
    }).toBytes();
  }
  return buildTupleFilter({ parts: tupleKeys(columns), sample: unpackTuples(sample), ...budget }).toBytes();
}

/** A count of equal parts, whether there is an end, then each part after its length. */
export function packTuple({ equal, lo, end }: TupleRange): Uint8Array {
  const parts = [...equal, lo, ...(end ? [end] : [])];
  const packed = Buffer.allocUnsafe(parts.reduce((sum, { length }) => sum + 4 + length, 2));
  let at = packed.writeUInt8(end ? 1 : 0, packed.writeUInt8(equal.length));
  for (const part of parts) {
    packed.set(part, packed.writeUInt32LE(part.length, at));
    at += 4 + part.length;
  }
  return packed;
}

function unpackTuples(sample: Uint8Array): TupleRange[] {
  const view = new DataView(sample.buffer);
  const ranges: TupleRange[] = [];
  let at = 0;
  const part = () => {
    const start = at + 4;
    at = start + view.getUint32(at, true);
    return sample.subarray(start, at);
  };
  while (at < sample.length) {
    const equalCount = sample[at++];
    const hasEnd = sample[at++] === 1;
    ranges.push({ equal: Array.from({ length: equalCount }, part), lo: part(), end: hasEnd ? part() : undefined });
  }
  return ranges;
}
