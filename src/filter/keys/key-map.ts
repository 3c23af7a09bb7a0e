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

  /** The new range holds a mapped key if and only if the old one held a key. Returns false if it is plainly empty. */
  mapInPlace(range: Range): boolean {
    return this.grid.mapInPlace(range) && (!this.hasGaps || this.gaps.mapInPlace(range));
  }
}

export interface MappedKeys {
  readonly map: KeyMap;
  readonly keys: KeySet;
  /** How many mapped values lie among the keys. Wide gaps do not count, whether this map closes them or not. */
  readonly span: number;
}

/** Sorted, distinct keys as they are. */
export function unmapped(words: Uint32Array): MappedKeys {
  return mappedKeys(KeyMap.identity, words);
}

/** The maps worth modelling for sorted, distinct keys. It takes over `words`. */
export function fitKeyMaps(words: Uint32Array, bytesMax: number): MappedKeys[] {
  const grid = Grid.fitInPlace(words);
  const closed = Gaps.close(words, bytesMax / 2);
  if (closed === undefined) return [mappedKeys(new KeyMap(grid, Gaps.none), words)];
  const withGapsClosed = mappedKeys(new KeyMap(grid, closed.gaps), closed.words);
  // A few gaps cost next to nothing. Many take room from a hashed level, and even a few can crowd out a plain list of
  // the keys, so then the model is given both maps.
  if (closed.gaps.byteLength < bytesMax / 32 && words.byteLength > bytesMax) return [withGapsClosed];
  return [withGapsClosed, { ...mappedKeys(new KeyMap(grid, Gaps.none), words), span: withGapsClosed.span }];
}

function mappedKeys(map: KeyMap, words: Uint32Array): MappedKeys {
  const keys = new KeySet(words);
  return { map, keys, span: keys.largest + 1 };
}
