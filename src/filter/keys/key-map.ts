import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { Gaps } from './gaps.js';
import { Grid } from './grid.js';
import { KeySet } from './key-set.js';
import type { Range } from './uint64.js';

/** Maps keys and ranges without loss into the smaller space that the levels store: first the grid, then the gaps. */
export class KeyMap {
  static readonly identity = new KeyMap(Grid.identity, Gaps.none);

  readonly grid: Grid;
  readonly gaps: Gaps;
  private readonly hasGaps: boolean;

  constructor(grid: Grid, gaps: Gaps) {
    this.grid = grid;
    this.gaps = gaps;
    this.hasGaps = gaps.count > 0;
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

  /** Rewrites a range so that it holds a mapped key if and only if it held a key. False means it is surely empty. */
  mapInPlace(range: Range): boolean {
    return this.grid.mapInPlace(range) && (!this.hasGaps || this.gaps.mapInPlace(range));
  }
}

export interface MappedKeys {
  readonly map: KeyMap;
  readonly keys: KeySet;
  /** The width of the mapped key space, less its wide gaps, whether or not this map closes them. */
  readonly span: number;
}

/** Pairs sorted, distinct keys with the identity map. */
export function unmapped(words: Uint32Array): MappedKeys {
  return mappedKeys(KeyMap.identity, words);
}

/** Returns the one or two key maps worth modelling for sorted, distinct keys. It overwrites `words`. */
export function fitKeyMaps(words: Uint32Array, bytesMax: number): MappedKeys[] {
  const grid = Grid.fitInPlace(words);
  const closed = Gaps.close(words, bytesMax / 2);
  if (closed === undefined) return [mappedKeys(new KeyMap(grid, Gaps.none), words)];
  const withGapsClosed = mappedKeys(new KeyMap(grid, closed.gaps), closed.words);
  // A few gaps cost almost nothing. But many take room from a hashed level, and even a few can stop a plain list of the
  // keys from fitting. In those cases the model compares the maps with and without gaps.
  if (closed.gaps.byteLength < bytesMax / 32 && words.byteLength > bytesMax) return [withGapsClosed];
  return [withGapsClosed, { ...mappedKeys(new KeyMap(grid, Gaps.none), words), span: withGapsClosed.span }];
}

function mappedKeys(map: KeyMap, words: Uint32Array): MappedKeys {
  const keys = new KeySet(words);
  return { map, keys, span: keys.largest + 1 };
}
