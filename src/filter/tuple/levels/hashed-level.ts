import type { ByteReader, ByteWriter } from '../../format/bytes.js';
import { keepShape } from '../../keep-shape.js';
import { Ribbon } from '../../parts/ribbon.js';
import { type Bounds, type Query, wordAt } from '../keys/bounds.js';
import { absorb, hashBytes } from '../keys/hash.js';
import type { SortedKeys } from '../keys/sorted-keys.js';
import {
  CUT_BYTES,
  type Cut,
  describeCut,
  lastSegmentEnd,
  leadingBytesOf,
  PREFIX_BYTES_MAX,
  PROBES_MAX,
  readCut,
  writeCut,
} from './cuts.js';
import type { Level } from './level.js';

export const CUTS_MAX = 4;

/** Scratch space for the hash of a cut's index and of the key's parts before the cut part. */
const parent = new Int32Array(2);
/** Scratch space for a ribbon entry: the hash of `parent` and of what the cut keeps of its part. */
const entry = new Int32Array(2);

/** Hashes a few truncations (*cuts*) of each key into one ribbon filter. It keeps no order, but suits long keys. */
export class HashedLevel implements Level {
  readonly kind = 'hashed';
  private readonly cuts: readonly Cut[];
  private readonly ribbon: Ribbon;

  private constructor(cuts: readonly Cut[], ribbon: Ribbon) {
    this.cuts = cuts;
    this.ribbon = ribbon;
  }

  /** The stored size of the level, apart from its ribbon. */
  static headerBytes(cutCount: number): number {
    return 4 + CUT_BYTES * cutCount;
  }

  /** `bytesMax` must leave room for the header and an empty ribbon. */
  static build(keys: SortedKeys, cuts: readonly Cut[], bytesMax: number): HashedLevel {
    const entries = new EntryList(keys.count);
    for (const [index, cut] of cuts.entries()) addEntries(keys, cut, index, entries);
    return new HashedLevel(cuts, Ribbon.build(entries.finish(), bytesMax - HashedLevel.headerBytes(cuts.length)));
  }

  static read(reader: ByteReader, widths: Uint8Array): HashedLevel {
    const cuts = Array.from({ length: reader.uint32(CUTS_MAX) }, () => readCut(reader, widths.length));
    return new HashedLevel(cuts, Ribbon.read(reader));
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.cuts.length);
    for (const cut of this.cuts) writeCut(writer, cut);
    this.ribbon.write(writer);
  }

  get byteLength(): number {
    return HashedLevel.headerBytes(this.cuts.length) + this.ribbon.byteLength;
  }

  get holds() {
    return this.cuts.map(describeCut);
  }

  /** The false-positive rate of one probe of the ribbon. */
  get falsePositiveRate(): number {
    return this.ribbon.falsePositiveRate;
  }

  mayContain(query: Query): boolean {
    for (let index = 0; index < this.cuts.length; index++) {
      const cut = this.cuts[index];
      if (cut.part >= query.length) continue;
      parent[0] = parent[1] = index;
      for (let part = 0; part < cut.part; part++) absorb(parent, query[part].hash, 0);
      if (!this.passes(cut, query[cut.part])) return false;
    }
    return true;
  }

  private passes({ kind, argument }: Cut, bounds: Bounds): boolean {
    if (kind === 'prefix') return this.hasPrefixIn(bounds, argument);
    if (kind === 'value') {
      if (!bounds.isPoint) return true;
      setEntry(bounds.hash, 0);
    } else {
      const end = lastSegmentEnd(bounds, argument);
      if (end === 0) return true;
      hashEntry(bounds.lo, 0, end);
    }
    return this.ribbon.has(entry[1], entry[0]);
  }

  private hasPrefixIn({ lo, hi, isOpen, commonBits }: Bounds, prefixBits: number): boolean {
    const leadingBytes = leadingBytesOf(prefixBits);
    if (commonBits < 8 * leadingBytes) return true;
    const shift = 8 * leadingBytes + 32 - prefixBits;
    const first = wordAt(lo, leadingBytes, lo.length, 0) >>> shift;
    const last = wordAt(hi, leadingBytes, hi.length, isOpen ? 0xff : 0) >>> shift;
    if (last - first >= PROBES_MAX) return true;
    hashLeading(lo, 0, lo.length, leadingBytes);
    for (let tail = first; tail <= last; tail++) if (this.ribbon.has(entry[1], entry[0] ^ tail)) return true;
    return false;
  }
}

function addEntries(keys: SortedKeys, { kind, part, argument }: Cut, index: number, entries: EntryList): void {
  const { firstChange, dictionaries, ranks } = keys;
  const dictionary = dictionaries[part];
  const { bytes, starts, ends } = dictionary;
  for (let key = 0; key < keys.count; key++) {
    if (firstChange[key] > part) continue;
    const isFirstChild = key === 0 || firstChange[key] < part;
    if (isFirstChild) {
      parent[0] = parent[1] = index;
      for (let earlier = 0; earlier < part; earlier++) {
        absorb(parent, dictionaries[earlier].hashes, 2 * ranks[earlier][key]);
      }
    }
    const rank = ranks[part][key];
    if (kind === 'value') {
      setEntry(dictionary.hashes, 2 * rank);
      entries.add(0);
      continue;
    }
    if (part === 0) dictionary.prefetch(rank, 0);
    // Prefixes within the bytes that this key shares with the previous one have been added already.
    const shared = isFirstChild ? 0 : dictionary.commonBytes(ranks[part][key - 1], rank);
    if (kind === 'segments') addSegments(bytes, starts[rank], ends[rank], shared, argument, entries);
    else if (8 * shared < argument) addPrefix(bytes, starts[rank], ends[rank], argument, entries);
  }
}

function addPrefix(bytes: Uint8Array, start: number, end: number, prefixBits: number, entries: EntryList): void {
  const leadingBytes = leadingBytesOf(prefixBits);
  hashLeading(bytes, start, end, leadingBytes);
  entries.add(wordAt(bytes, start + leadingBytes, end, 0) >>> (8 * leadingBytes + 32 - prefixBits));
}

function addSegments(bytes: Uint8Array, start: number, end: number, skip: number, separator: number, to: EntryList) {
  const limit = Math.min(end, start + PREFIX_BYTES_MAX);
  for (let at = start + skip; at < limit; at++) {
    if (bytes[at] !== separator) continue;
    hashEntry(bytes, start, at + 1);
    to.add(0);
  }
}

/** Hashes a value's leading bytes. Dropping trailing zeros has the same effect as padding with them, with no copy. */
function hashLeading(bytes: Uint8Array, start: number, end: number, leadingBytes: number): void {
  let leadingEnd = Math.min(end, start + leadingBytes);
  while (leadingEnd > start && bytes[leadingEnd - 1] === 0) leadingEnd--;
  hashEntry(bytes, start, leadingEnd);
}

function hashEntry(bytes: Uint8Array, start: number, end: number): void {
  hashBytes(bytes, start, end, entry, 0);
  absorb(entry, parent, 0);
}

function setEntry(hashes: Int32Array, at: number): void {
  entry[0] = hashes[at];
  entry[1] = hashes[at + 1];
  absorb(entry, parent, 0);
}

/** A growing list of the ribbon's entries, as pairs of low and high word. */
class EntryList {
  private words: Int32Array;
  private end = 0;

  constructor(capacity: number) {
    keepShape(this);
    this.words = new Int32Array(2 * capacity + 2);
  }

  /** Adds the current `entry` with `tail` XORed in, unless that repeats the last entry added. */
  add(tail: number): void {
    const low = entry[0] ^ tail;
    if (this.end > 0 && this.words[this.end - 2] === low && this.words[this.end - 1] === entry[1]) return;
    if (this.end === this.words.length) {
      const grown = new Int32Array(2 * this.end);
      grown.set(this.words);
      this.words = grown;
    }
    this.words[this.end++] = low;
    this.words[this.end++] = entry[1];
  }

  finish(): Uint32Array {
    return new Uint32Array(this.words.buffer, 0, this.end);
  }
}
