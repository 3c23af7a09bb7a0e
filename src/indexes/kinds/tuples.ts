/** The index on text, on a wide decimal, or on several values. Its filter takes each key as a tuple of byte strings. */
import type { ColumnType } from '../../../schemas/column-types.js';
import { type Column, wordsPerValue } from '../../columns/column.js';
import { buildTupleFilter, loadTupleFilter, type TupleFilter, type TupleRange } from '../../filter/tuple/index.js';
import type { Key } from '../../keys/key.js';
import type { Range } from '../../keys/ranges.js';
import { isPastLastKey, tupleKeys, tuplePart } from '../index-keys.js';
import { FILTER_BYTES_MIN, type IndexKind, type PageFilter, type Probe } from './kind.js';

export const TUPLE_KIND: IndexKind = {
  accepts: () => true,
  probe: (types, equal, range) => new TupleProbe(types, equal, range),
  build({ columns, sample, bitsPerKey }) {
    const budget = { bitsPerKey, bytesMin: FILTER_BYTES_MIN };
    return buildTupleFilter({ parts: tupleKeys(columns), sample: unpackTuples(sample), ...budget }).toBytes();
  },
  load: (bytes) => new TuplePageFilter(loadTupleFilter(bytes)),
};

/** A probe is encoded on first use, and then serves every page. */
class TupleProbe implements Probe {
  readonly equal: readonly Key[];
  readonly range: Range;
  private readonly types: readonly ColumnType[];
  private encoded: TupleRange | undefined;
  private bytes: Uint8Array | undefined;

  constructor(types: readonly ColumnType[], equal: readonly Key[], range: Range) {
    this.types = types;
    this.equal = equal;
    this.range = range;
  }

  get tuple(): TupleRange {
    if (this.encoded) return this.encoded;
    const { lo, end } = this.range;
    const type = this.types[this.equal.length];
    const isUnlimited = end === undefined || (typeof end === 'bigint' && isPastLastKey(type, end));
    this.encoded = {
      equal: this.equal.map((key, at) => tuplePart(this.types[at], key)),
      lo: lo === undefined ? new Uint8Array() : tuplePart(type, lo),
      end: isUnlimited ? undefined : tuplePart(type, end),
    };
    return this.encoded;
  }

  get packed(): Uint8Array {
    this.bytes ??= packTuple(this.tuple);
    return this.bytes;
  }
}

class TuplePageFilter implements PageFilter {
  private readonly filter: TupleFilter;

  constructor(filter: TupleFilter) {
    this.filter = filter;
  }

  get facts(): TupleFilter {
    return this.filter;
  }

  mayContain({ tuple }: TupleProbe): boolean {
    return this.filter.mayContain(tuple);
  }

  covers(columns: readonly Column[]): boolean {
    const parts = tupleKeys(columns);
    const rows = [...columns[0].valid.keys()].filter((row) => columns[0].valid[row] === 1);
    return rows.every((row, key) => {
      // A NULL is stored as an arbitrary value, so a row is looked for by the parts before its first NULL.
      const firstNull = columns.findIndex(({ valid }) => valid[row] === 0);
      const values = parts
        .slice(0, firstNull < 0 ? undefined : firstNull)
        .map(({ bytes, offsets }) => bytes.subarray(offsets[key], offsets[key + 1]));
      const lo = values[values.length - 1];
      const isText = wordsPerValue(columns[values.length - 1].type) === 0;
      const end = isText ? Buffer.concat([lo, Buffer.of(0)]) : incremented(lo);
      return this.filter.mayContain({ equal: values.slice(0, -1), lo, end });
    });
  }
}

/** Adds one to a big-endian number. Returns undefined if that overflows. */
function incremented(number: Uint8Array): Uint8Array | undefined {
  const next = Uint8Array.from(number);
  for (let at = next.length - 1; at >= 0; at--) if (next[at]++ < 0xff) return next;
  return undefined;
}

/** Writes the number of equal parts, a byte that says whether the range has an end, and each part after its length. */
function packTuple({ equal, lo, end }: TupleRange): Uint8Array {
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
