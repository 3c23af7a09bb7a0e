import type { ByteWriter } from '../format/bytes.js';
import type { KeySet } from '../keys/key-set.js';
import { copy, difference, HI, intersects, LO, prefixesOf, type Range, shiftRight } from '../keys/uint64.js';
import { Ribbon } from '../parts/ribbon.js';
import { type Accuracy, type HashedKind, type Level, PROBES_MAX } from './level.js';

const HEADER_BYTES = 8;
const GROUP_BITS_MAX = 30;
/** An extra takes 64 bits, so this many cost each key a sixteenth of a bit. */
const EXTRAS_SHARE_MAX = 1 / 1024;
/** Every probe searches the extras. */
const EXTRAS_MAX = 31;

const prefixes: Range = new Uint32Array(4);

/**
 * The prefixes in a ribbon filter, hashed in groups of neighbours.
 *
 * Where keys are sparse, a wide group of prefixes holds at most one. The ribbon then stores the group, with the
 * prefix's place in it as the payload. That takes no more room, yet one probe answers for the whole group, and the
 * answer is exact in a group that holds a key, which is where queries aimed near keys fall. The rare prefixes that
 * share a group with an earlier one, the extras, are listed apart.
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
    // How many payload bits a ribbon keeps is only known once it is built. The first try nearly always has enough.
    for (let groupBits = widestGroup(keys, prefixBits, bytesMax); ; groupBits--) {
      const { groups, places, extras } = groupPrefixes(keys, prefixBits, groupBits);
      const ribbon = Ribbon.build(groups, bytesMax - HEADER_BYTES - extras.byteLength, places);
      if (ribbon.payloadBits >= groupBits) return new RibbonLevel(prefixBits, groupBits, extras, ribbon);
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
  private readonly ribbon: Ribbon;

  constructor(prefixBits: number, groupBits: number, extras: Uint32Array, ribbon: Ribbon) {
    this.prefixBits = prefixBits;
    this.groupBits = groupBits;
    this.extras = extras;
    this.ribbon = ribbon;
  }

  get accuracy(): Accuracy {
    return { falsePositiveRate: this.ribbon.falsePositiveRate, groupBits: this.groupBits };
  }

  get byteLength(): number {
    return HEADER_BYTES + this.extras.byteLength + this.ribbon.byteLength;
  }

  mayContain(range: Range): boolean {
    prefixesOf(prefixes, range, this.prefixBits);
    if (this.extras.length > 0 && intersects(this.extras, prefixes)) return true;
    const lastPlace = (1 << this.groupBits) - 1;
    const loPlace = prefixes[LO] & lastPlace;
    const hiPlace = prefixes[HI] & lastPlace;

    prefixesOf(prefixes, range, this.prefixBits - this.groupBits);
    const steps = difference(prefixes, HI, prefixes, LO);
    if (steps >= PROBES_MAX) return true;
    let low = prefixes[LO] | 0;
    let high = prefixes[LO + 1] | 0;
    for (let stepsLeft = steps | 0, place = loPlace; stepsLeft >= 0; stepsLeft--, place = 0) {
      if (this.ribbon.hasPayloadIn(high, low, place, stepsLeft === 0 ? hiPlace : lastPlace)) return true;
      low = (low + 1) | 0;
      if (low === 0) high = (high + 1) | 0;
    }
    return false;
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.groupBits);
    writer.uint32(this.extras.length / 2);
    writer.words(this.extras);
    this.ribbon.write(writer);
  }
}

/** As wide as the fingerprint has bits for, while extras stay rare. */
function widestGroup({ prefixCounts }: KeySet, prefixBits: number, bytesMax: number): number {
  const count = prefixCounts[prefixBits];
  const extrasMax = Math.min(EXTRAS_MAX, Math.floor(EXTRAS_SHARE_MAX * count));
  const rate = Ribbon.falsePositiveRate(count, bytesMax - HEADER_BYTES - 8 * extrasMax);
  const groupBitsMax = Math.min(GROUP_BITS_MAX, prefixBits - 1, Math.floor(-Math.log2(rate)));
  let groupBits = 0;
  while (groupBits < groupBitsMax && count - prefixCounts[prefixBits - groupBits - 1] <= extrasMax) groupBits++;
  return groupBits;
}

function groupPrefixes(keys: KeySet, prefixBits: number, groupBits: number) {
  const { words, sharedBits, prefixCounts } = keys;
  const groups = new Uint32Array(2 * prefixCounts[prefixBits - groupBits]);
  const places = new Uint32Array(groups.length / 2);
  const extras = new Uint32Array(2 * prefixCounts[prefixBits] - groups.length);
  for (let index = 0, groupAt = 0, extraAt = 0; index < sharedBits.length; index++) {
    if (sharedBits[index] < prefixBits - groupBits) {
      copy(groups, groupAt, words, 2 * index);
      shiftRight(groups, groupAt, 64 - prefixBits);
      places[groupAt >>> 1] = groups[groupAt] & ((1 << groupBits) - 1);
      shiftRight(groups, groupAt, groupBits);
      groupAt += 2;
    } else if (sharedBits[index] < prefixBits) {
      copy(extras, extraAt, words, 2 * index);
      shiftRight(extras, extraAt, 64 - prefixBits);
      extraAt += 2;
    }
  }
  return { groups, places, extras };
}
