import type { ByteWriter } from '../format/bytes.js';
import { copy, difference, HI, LO, type Range, shiftRight } from '../keys/uint64.js';
import type { HashedSet, HashedSetKind } from '../parts/hashed-set.js';
import { type HashedKind, type Level, PROBES_MAX } from './level.js';

const prefixes: Range = new Uint32Array(4);

/** Makes a kind of level from any hashed set. Of a Bloom filter it makes the paper's prefix Bloom filter. */
export function hashedKind(name: string, code: number, sets: HashedSetKind): HashedKind {
  const kind: HashedKind = {
    name,
    code,
    exact: false,
    bytesMin: sets.bytesMin,
    falsePositiveRate: sets.falsePositiveRate,
    build: (keys, prefixBits, bytesMax) =>
      new HashedLevel(kind, prefixBits, sets.build(keys.prefixes(prefixBits), bytesMax)),
    read: (reader, prefixBits) => new HashedLevel(kind, prefixBits, sets.read(reader)),
  };
  return kind;
}

class HashedLevel implements Level {
  readonly kind: HashedKind;
  readonly prefixBits: number;
  private readonly set: HashedSet;

  constructor(kind: HashedKind, prefixBits: number, set: HashedSet) {
    this.kind = kind;
    this.prefixBits = prefixBits;
    this.set = set;
  }

  get byteLength(): number {
    return this.set.byteLength;
  }

  get falsePositiveRate(): number {
    return this.set.falsePositiveRate;
  }

  mayContain(range: Range): boolean {
    copy(prefixes, LO, range, LO);
    copy(prefixes, HI, range, HI);
    shiftRight(prefixes, LO, 64 - this.prefixBits);
    shiftRight(prefixes, HI, 64 - this.prefixBits);
    const steps = difference(prefixes, HI, prefixes, LO);
    if (steps >= PROBES_MAX) return true;
    let low = prefixes[LO] | 0;
    let high = prefixes[LO + 1] | 0;
    for (let left = steps | 0; left >= 0; left--) {
      if (this.set.has(high, low)) return true;
      low = (low + 1) | 0;
      if (low === 0) high = (high + 1) | 0;
    }
    return false;
  }

  write(writer: ByteWriter): void {
    this.set.write(writer);
  }
}
