/** The directory of a page's blocks. It lies before the footer, unseen by other readers: see docs/formats/pages.md. */
import { BLOCK_ROWS } from '../../src/columns/block.js';
import type { ByteSink } from './byte-sink.js';
import { crc32 } from './codecs.js';

export const GROUP_BLOCKS = 60;
export const GROUP_ROWS = GROUP_BLOCKS * BLOCK_ROWS;

/** "PPB1" as a little-endian word. */
const MAGIC_AND_VERSION = 0x31425050;
const TRAILER_BYTES = 16;
/** A Parquet file ends with its footer's length and four letters. */
export const ENDING_BYTES = 8;
const CHUNK_WORDS = 3;
const EXTENT_WORDS = 4;
/** The first read of a file's end takes this much, which covers the footer and the directory of most pages. */
const FIRST_READ_BYTES = 8192;

/** Where a block's bytes are in the file, not counting its header. */
export interface Extent {
  readonly start: number;
  readonly length: number;
  /** The length after decompression. */
  readonly decodedLength: number;
  readonly checksum: number;
}

export const NO_EXTENT: Extent = { start: 0, length: 0, decodedLength: 0, checksum: 0 };

/** One column of one row group. */
export interface ChunkEntry {
  readonly encoding: number;
  readonly codec: number;
  readonly dictionaryLength: number;
  readonly dictionary: Extent;
  readonly sketch: Extent;
  readonly blocks: readonly Extent[];
}

export interface PageSize {
  readonly rowCount: number;
  readonly columnCount: number;
}

/** `chunks` are in the order of the file. */
export function writeDirectory(
  sink: ByteSink,
  { rowCount, columnCount }: PageSize,
  chunks: readonly ChunkEntry[],
): void {
  const directoryAt = sink.length;
  for (const { encoding, codec, dictionaryLength, dictionary, sketch, blocks } of chunks) {
    for (const word of [encoding, codec, dictionaryLength]) sink.uint32(word);
    for (const { start, length, decodedLength, checksum } of [dictionary, sketch, ...blocks])
      for (const word of [start, length, decodedLength, checksum]) sink.uint32(word);
  }
  sink.uint32(rowCount);
  sink.uint32(columnCount);
  sink.uint32(crc32(sink.written.subarray(directoryAt)));
  sink.uint32(MAGIC_AND_VERSION);
}

export class BlockDirectory {
  private readonly bytes: Buffer;
  private readonly size: PageSize;

  private constructor(bytes: Buffer, size: PageSize) {
    this.bytes = bytes;
    this.size = size;
  }

  /** Returns undefined if the directory is damaged. `readTail` gives the file's last bytes, or all if it has fewer. */
  static read(readTail: (byteCount: number) => Buffer, size: PageSize): BlockDirectory | undefined {
    let tail = readTail(FIRST_READ_BYTES);
    if (tail.length < ENDING_BYTES) return undefined;
    const byteCount = directoryBytes(size);
    const fromEnd = byteCount + tail.readUInt32LE(tail.length - ENDING_BYTES) + ENDING_BYTES;
    if (fromEnd > tail.length) tail = readTail(fromEnd);
    if (fromEnd > tail.length) return undefined;
    const bytes = Buffer.from(tail.subarray(tail.length - fromEnd, tail.length - fromEnd + byteCount));
    const [rowCount, columnCount, checksum, magic] = [16, 12, 8, 4].map((back) => bytes.readUInt32LE(byteCount - back));
    if (magic !== MAGIC_AND_VERSION || rowCount !== size.rowCount || columnCount !== size.columnCount) return undefined;
    return checksum === crc32(bytes.subarray(0, -8)) ? new BlockDirectory(bytes, size) : undefined;
  }

  chunk(group: number, column: number): ChunkEntry {
    const rowCount = Math.min(GROUP_ROWS, this.size.rowCount - group * GROUP_ROWS);
    let at = 4 * (wordsBefore(group * GROUP_ROWS, this.size) + column * wordsBefore(rowCount, { columnCount: 1 })) - 4;
    const word = () => {
      at += 4;
      return this.bytes.readUInt32LE(at);
    };
    const extent = () => ({ start: word(), length: word(), decodedLength: word(), checksum: word() });
    const entry = { encoding: word(), codec: word(), dictionaryLength: word(), dictionary: extent(), sketch: extent() };
    const blocks: Extent[] = [];
    for (let row = 0; row < rowCount; row += BLOCK_ROWS) blocks.push(extent());
    return { ...entry, blocks };
  }
}

export function directoryBytes(size: PageSize): number {
  return 4 * wordsBefore(size.rowCount, size) + TRAILER_BYTES;
}

/** How many words the directory's entries for the first `row` rows take. */
function wordsBefore(row: number, { columnCount }: Pick<PageSize, 'columnCount'>): number {
  const [groupCount, blockCount] = [Math.ceil(row / GROUP_ROWS), Math.ceil(row / BLOCK_ROWS)];
  return columnCount * (groupCount * (CHUNK_WORDS + 2 * EXTENT_WORDS) + blockCount * EXTENT_WORDS);
}
