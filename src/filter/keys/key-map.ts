import type { ByteReader, ByteWriter } from '../format/bytes.js';
import { Gaps } from './gaps.js';
import { Grid } from './grid.js';
import { KeySet } from './key-set.js';
import type { Range } from './uint64.js';

/**
 * Shrinks the key space without loss, so that keys take fewer bits to store. `grid` subtracts the least key and divides
 * out the keys' common step. Then `gaps` cuts out the widest empty spans between keys.
 */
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

  /** Maps a query's range as the keys were mapped, so it holds the same keys. Returns false if it is surely empty. */
  mapInPlace(range: Range): boolean {
    return this.grid.mapInPlace(range) && (!this.hasGaps || this.gaps.mapInPlace(range));
  }
}

export interface MappedKeys {
  readonly map: KeyMap;
  readonly keys: KeySet;
  /** The largest mapped key plus 1. From `fitKeyMaps`, it leaves out wide gaps even if this map does not cut them. */
  readonly span: number;
}

/** Wraps sorted, distinct keys as `MappedKeys` without changing them, for designs that use no key map. */
export function unmapped(words: Uint32Array): MappedKeys {
  return mappedKeys(KeyMap.identity, words);
}

/** Maps sorted, distinct keys in one way, or two (with and without gaps) for the caller to compare. Alters `words`. */
export function fitKeyMaps(words: Uint32Array, bytesMax: number): MappedKeys[] {
  const grid = Grid.fitInPlace(words);
  const closed = Gaps.close(words, bytesMax / 2);
  if (closed === undefined) return [mappedKeys(new KeyMap(grid, Gaps.none), words)];
  const withGapsClosed = mappedKeys(new KeyMap(grid, closed.gaps), closed.words);
  // Stored gaps use some of the filter's `bytesMax`. Offer the map without them too if they take 1/32 of it or more, or
  // if a plain list of the keys might fit without them.
  if (closed.gaps.byteLength < bytesMax / 32 && words.byteLength > bytesMax) return [withGapsClosed];
  return [withGapsClosed, { ...mappedKeys(new KeyMap(grid, Gaps.none), words), span: withGapsClosed.span }];
}

function mappedKeys(map: KeyMap, words: Uint32Array): MappedKeys {
  const keys = new KeySet(words);
  return { map, keys, span: keys.largest + 1 };
}
