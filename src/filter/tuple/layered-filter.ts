// docs/formats/tuple-filter.md describes the stored format.
import { damaged, unsupported } from '../errors.js';
import { type ByteReader, paddedLength } from '../format/bytes.js';
import { FRAME_BYTES, type Frame, writeFrame } from '../format/frame.js';
import { fitQuery, type Query, queryOf } from './keys/bounds.js';
import { NUMBER_WIDTH_MAX } from './keys/dictionary.js';
import { CellLevel } from './levels/cell-level.js';
import { HashedLevel } from './levels/hashed-level.js';
import { LEVEL_KINDS, type Level, type LevelKind } from './levels/level.js';
import { ListLevel } from './levels/list-level.js';
import type { TupleDesign, TupleFilter, TupleRange } from './types.js';

export const PARTS_MAX = 64;
const LEVELS_MAX = 2;

const LEVEL_READERS: Record<LevelKind, (reader: ByteReader, widths: Uint8Array, keyCount: number) => Level> = {
  list: ListLevel.read,
  cells: CellLevel.read,
  hashed: HashedLevel.read,
};

/** A range filter over tuples of byte strings. It holds up to two summaries of the keys, called *levels*. */
export class LayeredFilter implements TupleFilter {
  readonly keyCount: number;
  readonly expectedFpr: number;
  /** For each part, its width if it holds numbers, or 0. */
  private readonly widths: Uint8Array;
  private readonly levels: readonly Level[];

  constructor(keyCount: number, expectedFpr: number, widths: Uint8Array, levels: readonly Level[]) {
    this.keyCount = keyCount;
    this.expectedFpr = expectedFpr;
    this.widths = widths;
    this.levels = levels;
  }

  /** The stored size of a filter, apart from its levels. */
  static overheadBytes(partCount: number): number {
    return FRAME_BYTES + 20 + paddedLength(partCount);
  }

  static read({ kind, body }: Frame): LayeredFilter {
    if (kind !== 'tuple') throw unsupported(`a ${kind} filter as a filter of strings or tuples`);
    const keyCount = body.uint32();
    const expectedFpr = body.float64();
    if (!(expectedFpr >= 0 && expectedFpr <= 1)) throw damaged('its expected rate is not a probability');
    const widths = body.bytes(body.uint32(PARTS_MAX));
    if (widths.length === 0 || widths.some((width) => width > NUMBER_WIDTH_MAX)) throw damaged('a part is malformed');
    const levels = Array.from(body.bytes(LEVELS_MAX))
      .filter((code) => code !== 0)
      .map((code) => {
        if (code > LEVEL_KINDS.length) throw unsupported(`levels of kind ${code}`);
        return LEVEL_READERS[LEVEL_KINDS[code - 1]](body, widths, keyCount);
      });
    body.expectEnd();
    return new LayeredFilter(keyCount, expectedFpr, widths, levels);
  }

  toBytes(): Uint8Array {
    const kindCodes = new Uint8Array(LEVELS_MAX);
    kindCodes.set(this.levels.map((level) => LEVEL_KINDS.indexOf(level.kind) + 1));
    return writeFrame('tuple', (writer) => {
      writer.uint32(this.keyCount);
      writer.float64(this.expectedFpr);
      writer.uint32(this.widths.length);
      writer.bytes(this.widths);
      writer.bytes(kindCodes);
      for (const level of this.levels) level.write(writer);
    });
  }

  get byteLength(): number {
    return this.levels.reduce((sum, level) => sum + level.byteLength, LayeredFilter.overheadBytes(this.widths.length));
  }

  get design(): TupleDesign {
    return {
      levels: this.levels.map(({ kind, holds, byteLength }) => ({
        kind,
        holds: holds.map(({ detail }) => detail),
        bytes: byteLength,
      })),
    };
  }

  describe(): string {
    const labels = this.levels.map(({ kind, holds }) => {
      const names = holds.map(({ name }) => name);
      return names.length === 0 ? kind : `${kind}(${names.join(', ')})`;
    });
    return labels.join(' + ') || (this.keyCount === 0 ? 'empty' : 'none');
  }

  mayContain(range: TupleRange): boolean {
    return this.mayMatch(queryOf(range));
  }

  /** Like `mayContain`, but skips `queryOf`, whose cache would only slow a range that is probed once. */
  mayMatch(query: Query): boolean {
    if (this.keyCount === 0) return false;
    const fitted = fitQuery(query, this.widths);
    if (fitted === undefined) return false;
    for (const level of this.levels) if (!level.mayContain(fitted)) return false;
    return true;
  }
}
