import type { ByteWriter } from '../format/bytes.js';
import type { KeySet } from '../keys/key-set.js';
import { commonBits, copy, difference, HI, intersects, LO, prefixesOf, type Range } from '../keys/uint64.js';
import { getBit, setBit, wordsFor } from '../parts/bits.js';
import { Ribbon } from '../parts/ribbon.js';
import { type Accuracy, type HashedKind, type Level, PROBES_MAX } from './level.js';

const HEADER_BYTES = 8;
const GROUP_BITS_MAX = 30;
/** At most this share of prefixes may be extras (see `ribbonKind`). At 64 bits each, they add 1/16 bit a prefix. */
const EXTRAS_SHARE_MAX = 1 / 1024;
/** Extras are kept this few so that the small `crowded` bitmap lets nearly every probe skip searching them. */
const EXTRAS_MAX = 64;
const CROWDED_BITS = 2048;

const prefixes: Range = new Uint32Array(4);

/**
 * Stores the keys' prefixes in a ribbon filter (like a Bloom filter), hashed in *groups* of adjacent prefixes.
 *
 * Where keys are sparse, even a wide group holds at most one key's prefix. The ribbon then stores the group, with the
 * prefix's index within the group as the payload. That takes no more room, yet one probe answers for the whole group,
 * and the answer is exact in a group that holds a key, which is where queries close to keys fall. The rare prefixes
 * that share a group with an earlier one, called *extras*, are kept in a sorted list.
 */
export const ribbonKind: HashedKind = {
  name: 'ribbon',
  code: 5,
  exact: false,
  bytesMin: HEADER_BYTES + Ribbon.bytesMin,
  accuracy(keys, prefixBits, bytesMax) {
    const groupBits = widestGroup(keys, prefixBits, bytesMax);
    const groupCount = keys.prefixCounts[prefixBits - groupBits];
    const ribbonBytes = bytesMax - HEADER_BYTES - 8 * (keys.prefixCounts[prefixBits] - groupCount);
    return { falsePositiveRate: Ribbon.falsePositiveRate(groupCount, ribbonBytes), groupBits };
  },
  build(keys, prefixBits, bytesMax) {
    // A ribbon's payload capacity is known only once it is built. If it falls short, retry with smaller groups.
    for (let groupBits = widestGroup(keys, prefixBits, bytesMax); ; groupBits--) {
      const { firsts, extras } = splitExtras(keys, prefixBits, groupBits);
      const ribbon = Ribbon.build(firsts, bytesMax - HEADER_BYTES - extras.byteLength, groupBits);
      if (ribbon.payloadBitsMax >= groupBits) return new RibbonLevel(prefixBits, groupBits, extras, ribbon);
    }
  },
  read(reader, prefixBits) {
    const groupBits = reader.uint32(Math.min(GROUP_BITS_MAX, prefixBits - 1));
    return new RibbonLevel(prefixBits, groupBits, reader.words(2 * reader.uint32()), Ribbon.read(reader));
  },
};

class RibbonLevel implements Level {
  readonly kind = ribbonKind;
  readonly prefixBits: number;
  private readonly groupBits: number;
  private readonly extras: Uint32Array;
  /** A bitmap of the groups that may have extras, indexed by the low bits of the group's number. */
  private readonly crowded = new Uint32Array(wordsFor(CROWDED_BITS));
  private readonly ribbon: Ribbon;

  constructor(prefixBits: number, groupBits: number, extras: Uint32Array, ribbon: Ribbon) {
    this.prefixBits = prefixBits;
    this.groupBits = groupBits;
    this.extras = extras;
    this.ribbon = ribbon;
    for (let at = 0; at < extras.length; at += 2) setBit(this.crowded, (extras[at] >>> groupBits) % CROWDED_BITS);
  }

  get accuracy(): Accuracy {
    return { falsePositiveRate: this.ribbon.falsePositiveRate, groupBits: this.groupBits };
  }

  get byteLength(): number {
    return HEADER_BYTES + this.extras.byteLength + this.ribbon.byteLength;
  }

  mayContain(range: Range): boolean {
    prefixesOf(prefixes, range, this.prefixBits);
    const groupMask = (1 << this.groupBits) - 1;
    const low = prefixes[0] | 0;
    const high = prefixes[1] | 0;
    const isOneGroup = (((low ^ prefixes[2]) & ~groupMask) | (high ^ prefixes[3])) === 0;
    if (!isOneGroup) return this.probeEachGroup(high, low, groupMask);
    return this.probeGroup(high, low & ~groupMask, low & groupMask, prefixes[2] & groupMask);
  }

  private probeEachGroup(loHigh: number, loLow: number, groupMask: number): boolean {
    let high = loHigh;
    let low = loLow & ~groupMask;
    let index = loLow & groupMask;
    const steps = Math.floor((difference(prefixes, HI, prefixes, LO) + index) / (groupMask + 1));
    if (steps >= PROBES_MAX) return true;
    for (let stepsLeft = steps | 0; stepsLeft > 0; stepsLeft--) {
      if (this.probeGroup(high, low, index, groupMask)) return true;
      index = 0;
      low = (low + groupMask + 1) | 0;
      if (low === 0) high = (high + 1) | 0;
    }
    return this.probeGroup(high, low, 0, prefixes[HI] & groupMask);
  }

  private probeGroup(high: number, low: number, indexMin: number, indexMax: number): boolean {
    if (this.ribbon.hasPayloadIn(high, low, indexMin, indexMax)) return true;
    return this.extras.length > 0 && this.hasExtraInRange(low);
  }

  private hasExtraInRange(groupLow: number): boolean {
    return getBit(this.crowded, (groupLow >>> this.groupBits) % CROWDED_BITS) && intersects(this.extras, prefixes);
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.groupBits);
    writer.uint32(this.extras.length / 2);
    writer.words(this.extras);
    this.ribbon.write(writer);
  }
}

/** The largest `groupBits` that fits in the ribbon's fingerprint and keeps the extras within their limits. */
function widestGroup({ prefixCounts }: KeySet, prefixBits: number, bytesMax: number): number {
  const count = prefixCounts[prefixBits];
  const extrasMax = Math.min(EXTRAS_MAX, Math.floor(EXTRAS_SHARE_MAX * count));
  const rate = Ribbon.falsePositiveRate(count, bytesMax - HEADER_BYTES - 8 * extrasMax);
  const groupBitsMax = Math.min(GROUP_BITS_MAX, prefixBits - 1, Math.floor(-Math.log2(rate)));
  let groupBits = 0;
  while (groupBits < groupBitsMax && count - prefixCounts[prefixBits - groupBits - 1] <= extrasMax) groupBits++;
  return groupBits;
}

/** Splits the prefixes into the first of each group and the extras. */
function splitExtras(
  keys: KeySet,
  prefixBits: number,
  groupBits: number,
): { firsts: Uint32Array; extras: Uint32Array } {
  const firsts = keys.prefixes(prefixBits);
  const extras = new Uint32Array(firsts.length - 2 * keys.prefixCounts[prefixBits - groupBits]);
  if (extras.length === 0) return { firsts, extras };
  let end = 2;
  for (let at = 2; at < firsts.length; at += 2) {
    if (commonBits(firsts, at, firsts, end - 2) >= 64 - groupBits) {
      copy(extras, at - end, firsts, at);
    } else {
      copy(firsts, end, firsts, at);
      end += 2;
    }
  }
  return { firsts: firsts.subarray(0, end), extras };
}
