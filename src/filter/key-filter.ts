import { damaged } from './errors.js';
import type { ByteReader, ByteWriter } from './format/bytes.js';
import { FRAME_BYTES, writeFrame } from './format/frame.js';
import { KeyMap } from './keys/key-map.js';
import { type Range, UINT64_MAX, wordsOf } from './keys/uint64.js';
import type { Level } from './levels/level.js';
import { probeLevels, readLevels, STACK_BYTES, writeLevels } from './levels/stack.js';
import { confidenceInterval } from './model/confidence.js';
import type { Design, Filter } from './types.js';

export interface Statistics {
  /** The number of distinct keys. */
  readonly keyCount: number;
  /** The number of empty ranges in the sample from which `expectedFpr` was predicted. */
  readonly sampleCount: number;
  readonly expectedFpr: number;
}

const STATISTICS_BYTES = 16;

// Every probe reuses this range. Writing a bigint here is the fastest way to split it into 32-bit halves.
const ends = new BigUint64Array(2);
const range: Range = wordsOf(ends);

/** A range filter over 64-bit keys. `map` shrinks the key space, and each of up to two `levels` holds key prefixes. */
export class KeyFilter implements Filter {
  /** The bytes of a stored filter apart from its map and its levels. */
  static readonly overheadBytes = FRAME_BYTES + STATISTICS_BYTES + STACK_BYTES;

  readonly keyCount: number;
  readonly expectedFpr: number;
  readonly map: KeyMap;
  readonly levels: readonly Level[];
  private readonly sampleCount: number;

  constructor(statistics: Statistics, map: KeyMap, levels: readonly Level[]) {
    this.keyCount = statistics.keyCount;
    this.sampleCount = statistics.sampleCount;
    this.expectedFpr = statistics.expectedFpr;
    this.map = map;
    this.levels = levels;
  }

  /** Reads what `write` wrote: a filter without the header and checksum that `toBytes` adds. */
  static read(reader: ByteReader): KeyFilter {
    const statistics = { keyCount: reader.uint32(), sampleCount: reader.uint32(), expectedFpr: reader.float64() };
    if (!(statistics.expectedFpr >= 0 && statistics.expectedFpr <= 1)) throw damaged('its expected rate is no rate');
    return new KeyFilter(statistics, KeyMap.read(reader), readLevels(reader));
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.keyCount);
    writer.uint32(this.sampleCount);
    writer.float64(this.expectedFpr);
    this.map.write(writer);
    writeLevels(writer, this.levels);
  }

  toBytes(): Uint8Array {
    return writeFrame('key', (writer) => this.write(writer));
  }

  /** The length of `toBytes()`. */
  get byteLength(): number {
    return this.levels.reduce((sum, level) => sum + level.byteLength, KeyFilter.overheadBytes + this.map.byteLength);
  }

  get expectedFprInterval(): readonly [low: number, high: number] {
    const isLossless = this.keyCount === 0 || this.levels.some((level) => level.kind.exact && level.prefixBits === 64);
    return isLossless ? [0, 0] : confidenceInterval(this.expectedFpr, this.sampleCount);
  }

  get design(): Design {
    const { grid, gaps } = this.map;
    return {
      base: String(grid.base),
      stride: String(grid.stride),
      gaps: gaps.count,
      levels: this.levels.map(({ kind, prefixBits, byteLength }) => ({
        kind: kind.name,
        prefixBits,
        bytes: byteLength,
      })),
    };
  }

  /** A label for grouping filters of similar design, such as "elias-fano 44 + ribbon 60". */
  describe(): string {
    const parts = this.levels.map(({ kind, prefixBits }) => `${kind.name} ${Math.floor(prefixBits)}`);
    if (this.map.gaps.count > 0) parts.unshift('gaps');
    return parts.join(' + ') || (this.keyCount === 0 ? 'empty' : 'bounds');
  }

  mayContain(lo: bigint, hi: bigint): boolean {
    ends[0] = lo < 0n ? 0n : lo;
    ends[1] = hi > UINT64_MAX ? UINT64_MAX : hi;
    // A range wholly outside 0..2^64 - 1 has wrapped around, so reject it. That test is slow, so it comes last.
    return this.probe() && lo <= UINT64_MAX && hi >= 0n;
  }

  /** `mayContain` for ends already split into 32-bit halves. */
  mayContainHalves(loHigh: number, loLow: number, hiHigh: number, hiLow: number): boolean {
    range[0] = loLow;
    range[1] = loHigh;
    range[2] = hiLow;
    range[3] = hiHigh;
    return this.probe();
  }

  private probe(): boolean {
    return this.map.mapInPlace(range) && probeLevels(this.levels, range);
  }
}
