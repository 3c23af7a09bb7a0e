import type { ByteReader, ByteWriter } from './format/bytes.js';
import { FRAME_BYTES, writeFrame } from './format/frame.js';
import { Grid } from './keys/grid.js';
import { type Range, UINT64_MAX, wordsOf } from './keys/uint64.js';
import { eliasFanoKind } from './levels/elias-fano-level.js';
import type { Level } from './levels/level.js';
import type { Design, Filter } from './types.js';

const bounds = new BigUint64Array(2);
const range: Range = wordsOf(bounds);

/** A range filter over 64-bit keys. */
export class KeyFilter implements Filter {
  static readonly overheadBytes = FRAME_BYTES + Grid.byteLength + 20;

  readonly keyCount: number;
  readonly expectedFpr: number;
  private readonly grid: Grid;
  private readonly level: Level;

  constructor(keyCount: number, expectedFpr: number, grid: Grid, level: Level) {
    this.keyCount = keyCount;
    this.expectedFpr = expectedFpr;
    this.grid = grid;
    this.level = level;
  }

  /** Reads what `write` wrote: a filter without its frame. */
  static read(reader: ByteReader): KeyFilter {
    const keyCount = reader.uint32();
    const expectedFpr = reader.float64();
    const grid = Grid.read(reader);
    const prefixBits = reader.float64();
    return new KeyFilter(keyCount, expectedFpr, grid, eliasFanoKind.read(reader, prefixBits));
  }

  write(writer: ByteWriter): void {
    writer.uint32(this.keyCount);
    writer.float64(this.expectedFpr);
    this.grid.write(writer);
    writer.float64(this.level.prefixBits);
    this.level.write(writer);
  }

  toBytes(): Uint8Array {
    return writeFrame('key', (writer) => this.write(writer));
  }

  /** The length of `toBytes()`. */
  get byteLength(): number {
    return KeyFilter.overheadBytes + this.level.byteLength;
  }

  get expectedFprInterval(): readonly [number, number] {
    return [0, this.level.prefixBits === 64 ? 0 : 1];
  }

  get design(): Design {
    const { kind, prefixBits, byteLength } = this.level;
    const levels = [{ kind: kind.name, prefixBits, bytes: byteLength }];
    return { base: String(this.grid.base), stride: String(this.grid.stride), gaps: 0, levels };
  }

  /** A label that pages of like design share, such as "elias-fano 44 + ribbon 60". */
  describe(): string {
    return `${this.level.kind.name} ${Math.floor(this.level.prefixBits)}`;
  }

  mayContain(lo: bigint, hi: bigint): boolean {
    if (lo > UINT64_MAX || hi < 0n) return false;
    bounds[0] = lo < 0n ? 0n : lo;
    bounds[1] = hi > UINT64_MAX ? UINT64_MAX : hi;
    return this.grid.mapInPlace(range) && this.level.mayContain(range);
  }

  /** `mayContain` for ends already split into 32-bit halves. */
  mayContainHalves(loHigh: number, loLow: number, hiHigh: number, hiLow: number): boolean {
    range[0] = loLow;
    range[1] = loHigh;
    range[2] = hiLow;
    range[3] = hiHigh;
    return this.grid.mapInPlace(range) && this.level.mayContain(range);
  }
}
