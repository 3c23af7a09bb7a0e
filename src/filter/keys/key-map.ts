import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { Gaps } from './gaps.js';
import { Grid } from './grid.js';
import { KeySet } from './key-set.js';
import type { Range } from './uint64.js';

/** Takes keys and ranges to the smaller space in which the levels work, losing nothing. */
export class KeyMap {
  static readonly identity = new KeyMap(Grid.identity, Gaps.none);

  readonly grid: Grid;
  readonly gaps: Gaps;

  constructor(grid: Grid, gaps: Gaps) {
    this.grid = grid;
    this.gaps = gaps;
  }

  static read(reader: ByteReader): KeyMap {
    return new KeyMap(Grid.read(reader), Gaps.read(reader));
  }

  write(writer: ByteWriter): void {
    this.grid.write(writer);
    this.gaps.write(writer);
  }

  get byteLength(): number {
    return Grid.byteLength + this.gaps.byteLength;
  }

  /** The new range holds a mapped key if and only if the old one held a key. Returns false if it is plainly empty. */
  mapInPlace(range: Range): boolean {
    return this.grid.mapInPlace(range) && this.gaps.mapInPlace(range);
  }
}

export interface MappedKeys {
  readonly map: KeyMap;
  readonly keys: KeySet;
}

/** The maps worth modelling for sorted, distinct keys. It takes over `words`. */
export function fitKeyMaps(words: Uint32Array, bytesMax: number): MappedKeys[] {
  const grid = Grid.fitInPlace(words);
  const withGapsOpen = () => ({ map: new KeyMap(grid, Gaps.none), keys: new KeySet(words) });
  const closed = Gaps.close(words, bytesMax / 2);
  if (closed === undefined) return [withGapsOpen()];
  const withGapsClosed = { map: new KeyMap(grid, closed.gaps), keys: new KeySet(closed.words) };
  // Gaps do nothing for a hashed level, so only the model can tell whether many of them are worth their room.
  return closed.gaps.byteLength < bytesMax / 32 ? [withGapsClosed] : [withGapsClosed, withGapsOpen()];
}
