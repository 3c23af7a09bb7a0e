/** The index on one value of at most 64 bits, such as an id or a time. It uses the Proteus filter for integers. */
import type { ColumnType } from '../../../schemas/column-types.js';
import { type Column, wordsPerValue } from '../../columns/column.js';
import { buildKeyFilter, type KeyFilter, KeySieve, loadKeyFilter } from '../../filter/internal.js';
import type { Range } from '../../keys/ranges.js';
import { unsignedKey, wordKeys } from '../index-keys.js';
import { FILTER_BYTES_MIN, type IndexKind, type PageFilter, type Probe } from './kind.js';

/** Lies beyond every key, and so stands for the open end of a range. */
const UNBOUNDED = 2n ** 128n;

export const WORD_KIND: IndexKind = {
  accepts: (types) => types.length === 1 && [1, 2].includes(wordsPerValue(types[0])),
  probe: ([type], _, range) => new WordProbe(type, range),
  build({ columns: [column], sample, bitsPerKey }) {
    const budget = { bitsPerKey, bytesMin: FILTER_BYTES_MIN };
    return buildKeyFilter({ keys: wordKeys(column), sample: new BigUint64Array(sample.buffer), ...budget }).toBytes();
  },
  load: (bytes) => new WordFilter(loadKeyFilter(bytes)),
  newSieve(slotCount) {
    const sieve = new KeySieve(slotCount);
    return {
      set: (slot, filter: WordFilter) => sieve.set(slot, filter.facts),
      sift: (slots, probe: WordProbe, kept) => sieve.sift(slots, probe.words, kept),
    };
  },
};

/** A probe is encoded on first use, and then serves every page. */
class WordProbe implements Probe {
  readonly equal = [];
  readonly range: Range;
  private readonly type: ColumnType;
  private encoded: readonly number[] | undefined;
  private bytes: Uint8Array | undefined;

  constructor(type: ColumnType, range: Range) {
    this.type = type;
    this.range = range;
  }

  /** The low and the high 32 bits of the first key in the range, then those of the last key. */
  get words(): readonly number[] {
    this.encoded ??= [BigInt(this.range.lo ?? -UNBOUNDED), BigInt(this.range.end ?? UNBOUNDED) - 1n].flatMap((key) => {
      const unsigned = unsignedKey(this.type, key);
      return [Number(unsigned & 0xffff_ffffn), Number(unsigned >> 32n)];
    });
    return this.encoded;
  }

  get packed(): Uint8Array {
    this.bytes ??= new Uint8Array(Uint32Array.from(this.words).buffer);
    return this.bytes;
  }
}

/** A class and not a closure: a query probes every page's filter, and a closure's extra object costs a cache miss. */
class WordFilter implements PageFilter {
  private readonly filter: KeyFilter;

  constructor(filter: KeyFilter) {
    this.filter = filter;
  }

  get facts(): KeyFilter {
    return this.filter;
  }

  mayContain({ words }: WordProbe): boolean {
    return this.filter.mayContainHalves(words[1], words[0], words[3], words[2]);
  }

  covers([column]: readonly Column[]): boolean {
    const words = new Uint32Array(wordKeys(column).buffer);
    for (let at = 0; at < words.length; at += 2)
      if (!this.filter.mayContainHalves(words[at + 1], words[at], words[at + 1], words[at])) return false;
    return true;
  }
}
