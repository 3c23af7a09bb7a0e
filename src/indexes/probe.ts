import type { ColumnType } from '../../schemas/column-types.js';
import type { TupleRange } from '../filter/tuple/index.js';
import type { Key } from '../keys/key.js';
import type { Range } from '../keys/ranges.js';
import { packTuple } from './filter-job.js';
import { hasWordKeys, isPastLastKey, tuplePart, unsignedKey } from './index-keys.js';

const FAR_OFF = 2n ** 128n;

/** A question to an index: these values in its leading columns, and this range in the next. Encoded once for all pages. */
export class Probe {
  readonly equal: readonly Key[];
  readonly range: Range;
  private readonly types: readonly ColumnType[];
  private encodedWords: readonly number[] | undefined;
  private encodedPacked: Uint8Array | undefined;
  private encodedTuple: TupleRange | undefined;

  constructor(types: readonly ColumnType[], equal: readonly Key[], range: Range) {
    this.types = types;
    this.equal = equal;
    this.range = range;
  }

  /** For 64-bit keys: the low and high word of the first key in the range, then those of the last. */
  get words(): readonly number[] {
    this.encodedWords ??= [BigInt(this.range.lo ?? -FAR_OFF), BigInt(this.range.end ?? FAR_OFF) - 1n].flatMap((key) => {
      const unsigned = unsignedKey(this.types[0], key);
      return [Number(unsigned & 0xffff_ffffn), Number(unsigned >> 32n)];
    });
    return this.encodedWords;
  }

  /** As part of a filter job's sample. */
  get packed(): Uint8Array {
    this.encodedPacked ??= hasWordKeys(this.types)
      ? new Uint8Array(Uint32Array.from(this.words).buffer)
      : packTuple(this.tuple);
    return this.encodedPacked;
  }

  get tuple(): TupleRange {
    if (this.encodedTuple) return this.encodedTuple;
    const { lo, end } = this.range;
    const type = this.types[this.equal.length];
    const isUnlimited = end === undefined || (typeof end === 'bigint' && isPastLastKey(type, end));
    this.encodedTuple = {
      equal: this.equal.map((key, at) => tuplePart(this.types[at], key)),
      lo: lo === undefined ? new Uint8Array() : tuplePart(type, lo),
      end: isUnlimited ? undefined : tuplePart(type, end),
    };
    return this.encodedTuple;
  }
}
