/** Reads single blocks of the pages that we wrote, which lets a lookup decode a small part of each. */

import { closeSync, openSync } from 'node:fs';
import type { ColumnType } from '../../schemas/column-types.js';
import { BLOCK_ROWS, type Block, WHOLE_BLOCK } from '../../src/columns/block.js';
import type { Column } from '../../src/columns/column.js';
import type { SketchTest } from '../../src/indexes/sketch.js';
import type { KnownPage } from '../../src/page.js';
import { BlockDirectory, type ChunkEntry, type Extent, GROUP_BLOCKS } from './block-directory.js';
import { ByteSource } from './byte-source.js';
import { crc32, type Zstd } from './codecs.js';
import { readValues } from './encodings/encoders.js';
import { readPlain } from './encodings/plain.js';
import { readRun } from './encodings/runs.js';
import { readBytes } from './read-bytes.js';
import { Codec } from './structures.js';

/** Thrown when the bytes of a page differ from those that were written. */
export class ChecksumError extends Error {}

export interface Decoding {
  readonly zstd: Zstd;
  /** Called before each block is decoded. It may throw to stop the read. */
  onBlock?(byteCount: number, isCompressed: boolean): void;
}

interface Chunk extends ChunkEntry {
  decodedDictionary?: Column;
  /** Caches the last decompressed block, since a block in which a row matched is read again for the row's value. */
  last?: { readonly extent: Extent; readonly bytes: Uint8Array };
  /** Caches which blocks pass each test of the chunk's sketch, which is a small Bloom filter for each block. */
  sketched?: Map<SketchTest, readonly boolean[]>;
}

const source = new ByteSource();
const flags = new Uint8Array(BLOCK_ROWS);
const valueIndexes = new Int32Array(BLOCK_ROWS);

/** An open page. Reads are synchronous, since most take less time than handing them to another thread would. */
export class PageFile {
  readonly blockCount: number;
  private readonly descriptor: number;
  private readonly page: KnownPage;
  private readonly directory: BlockDirectory;
  private readonly decoding: Decoding;
  /** The chunks that have been looked up, by column and then by row group. */
  private readonly chunks: (Chunk | undefined)[][];

  private constructor(descriptor: number, page: KnownPage, directory: BlockDirectory, decoding: Decoding) {
    this.blockCount = Math.ceil(page.rowCount / BLOCK_ROWS);
    this.descriptor = descriptor;
    this.page = page;
    this.directory = directory;
    this.decoding = decoding;
    this.chunks = page.bounds.map(() => []);
  }

  /** Opens a page whose log entry has a checksum. Only those pages have the list of block offsets that this needs. */
  static open(path: string, page: KnownPage, decoding: Decoding): PageFile {
    const { rowCount, byteCount, bounds } = page;
    const descriptor = openSync(path, 'r');
    try {
      const readTail = (length: number) =>
        readBytes(descriptor, Math.max(0, byteCount - length), Math.min(length, byteCount));
      const directory = BlockDirectory.read(readTail, { rowCount, columnCount: bounds.length });
      if (!directory) throw new ChecksumError('its list of blocks is cut off, or fails its checksum');
      return new PageFile(descriptor, page, directory, decoding);
    } catch (error) {
      closeSync(descriptor);
      throw error;
    }
  }

  close(): void {
    closeSync(this.descriptor);
  }

  rowCountOf(block: number): number {
    return Math.min(BLOCK_ROWS, this.page.rowCount - block * BLOCK_ROWS);
  }

  /** Returns undefined for a column that is newer than the page. The next read of any page overwrites the result. */
  readBlock(block: number, column: number, type: ColumnType, wanted = WHOLE_BLOCK): Block | undefined {
    if (column >= this.chunks.length) return undefined;
    const chunk = this.chunkOf(block, column);
    if (chunk.dictionaryLength > 0)
      chunk.decodedDictionary ??= readPlain(this.load(chunk, chunk.dictionary), type, chunk.dictionaryLength);
    this.load(chunk, chunk.blocks[block % GROUP_BLOCKS]).take(4);
    const valid = flags.subarray(0, Math.min(wanted.end, this.rowCountOf(block)));
    readRun(source, valid, 1);
    const count = valid.includes(0) ? valid.reduce((sum, flag) => sum + flag, 0) : valid.length;
    if (!chunk.decodedDictionary) {
      // `wanted.start` counts rows, but NULLs have no stored value. So start earlier by as many as there are NULLs.
      const start = Math.max(0, wanted.start - (valid.length - count));
      const values = readValues(source, chunk.encoding, type, count, { ...wanted, start });
      if (count === valid.length) return { values, valueIndexes: undefined };
      for (let index = 0; index < count; index++) valueIndexes[index] = index;
      return { values, valueIndexes: spread(valid, count) };
    }
    readRun(source, valueIndexes.subarray(0, count), source.byte());
    return { values: chunk.decodedDictionary, valueIndexes: spread(valid, count) };
  }

  /** Whether the block's Bloom filter for this column allows a match. It is true if there is no such filter. */
  passesSketch(block: number, column: number, test: SketchTest): boolean {
    const chunk = column < this.chunks.length ? this.chunkOf(block, column) : undefined;
    if (!chunk?.sketch.length) return true;
    chunk.sketched ??= new Map();
    const passing = chunk.sketched.get(test) ?? test(this.stored(chunk.sketch));
    chunk.sketched.set(test, passing);
    return passing[block % GROUP_BLOCKS];
  }

  private chunkOf(block: number, column: number): Chunk {
    const group = Math.floor(block / GROUP_BLOCKS);
    this.chunks[column][group] ??= this.directory.chunk(group, column);
    return this.chunks[column][group];
  }

  private load(chunk: Chunk, extent: Extent): ByteSource {
    if (chunk.last?.extent === extent) return source.load(chunk.last.bytes);
    this.decoding.onBlock?.(extent.decodedLength, chunk.codec === Codec.Zstd);
    if (chunk.codec !== Codec.Zstd) return source.load(this.stored(extent));
    chunk.last = { extent, bytes: this.decoding.zstd.decompress(this.stored(extent), extent.decodedLength) };
    return source.load(chunk.last.bytes);
  }

  private stored({ start, length, checksum }: Extent): Buffer {
    const bytes = readBytes(this.descriptor, start, length);
    if (crc32(bytes) !== checksum)
      throw new ChecksumError(`its ${length} bytes from byte ${start} fail their checksum`);
    return bytes;
  }
}

/** Spreads the first `count` value indexes over the rows that are not NULL, and gives the other rows -1. */
function spread(valid: Uint8Array, count: number): Int32Array {
  for (let row = valid.length - 1, left = count; left <= row; row--)
    valueIndexes[row] = valid[row] === 1 ? valueIndexes[--left] : -1;
  return valueIndexes.subarray(0, valid.length);
}
