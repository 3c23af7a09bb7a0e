import type { ByteWriter } from '../format/bytes.js';
import { difference, HI, LO, prefixesOf, type Range } from '../keys/uint64.js';
import { Bloom } from '../parts/bloom.js';
import { type Accuracy, type HashedKind, type Level, PROBES_MAX } from './level.js';

const prefixes: Range = new Uint32Array(4);

/** Stores the keys' prefixes in a Bloom filter, as in the Proteus paper. A range takes one probe for each prefix. */
export const bloomKind: HashedKind = {
  name: 'bloom',
  code: 4,
  exact: false,
  bytesMin: Bloom.bytesMin,
  accuracy: (keys, prefixBits, bytesMax) => ({
    falsePositiveRate: Bloom.falsePositiveRate(keys.prefixCounts[prefixBits], bytesMax),
    groupBits: 0,
  }),
  build: (keys, prefixBits, bytesMax) => new BloomLevel(prefixBits, Bloom.build(keys.prefixes(prefixBits), bytesMax)),
  read: (reader, prefixBits) => new BloomLevel(prefixBits, Bloom.read(reader)),
};

class BloomLevel implements Level {
  readonly kind = bloomKind;
  readonly prefixBits: number;
  private readonly bloom: Bloom;

  constructor(prefixBits: number, bloom: Bloom) {
    this.prefixBits = prefixBits;
    this.bloom = bloom;
  }

  get accuracy(): Accuracy {
    return { falsePositiveRate: this.bloom.falsePositiveRate, groupBits: 0 };
  }

  get byteLength(): number {
    return this.bloom.byteLength;
  }

  mayContain(range: Range): boolean {
    prefixesOf(prefixes, range, this.prefixBits);
    const steps = difference(prefixes, HI, prefixes, LO);
    if (steps >= PROBES_MAX) return true;
    let low = prefixes[LO] | 0;
    let high = prefixes[LO + 1] | 0;
    for (let stepsLeft = steps | 0; stepsLeft >= 0; stepsLeft--) {
      if (this.bloom.has(high, low)) return true;
      low = (low + 1) | 0;
      if (low === 0) high = (high + 1) | 0;
    }
    return false;
  }

  write(writer: ByteWriter): void {
    this.bloom.write(writer);
  }
}
