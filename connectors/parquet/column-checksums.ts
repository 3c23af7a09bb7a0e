/**
 * A checksum for each column of a page and one for its footer. With them, checking a page before a scan reads only the
 * columns that the scan will read. They lie just before the list of blocks: see docs/formats/pages.md.
 */
import { directoryBytes, ENDING_BYTES, GROUP_ROWS, type PageSize } from './block-directory.js';
import type { ByteSink } from './byte-sink.js';
import { crc32 } from './codecs.js';

/** "PPC1" as a little-endian word. */
const MAGIC_AND_VERSION = 0x31435050;
const ENTRY_BYTES = 12;
const TRAILER_BYTES = 12;
/** This is enough for the footer, the list of blocks and the checksums of most pages. */
const FIRST_READ_BYTES = 16_384;

/** The bytes of one column in one row group, block headers included. */
export interface ChunkSpan {
  readonly start: number;
  readonly length: number;
}

/** Reads bytes of a file. The result need only stay valid until the next call. */
export type ReadBytes = (start: number, length: number) => Buffer;

/** `chunks` are in the order of the file. `footer` is everything that will follow the list of blocks. */
export function writeColumnChecksums(file: ByteSink, chunks: readonly ChunkSpan[], footer: Uint8Array): void {
  const sectionStart = file.length;
  for (const { start, length } of chunks) {
    const checksum = crc32(file.written.subarray(start, start + length));
    for (const word of [start, length, checksum]) file.uint32(word);
  }
  file.uint32(crc32(footer));
  file.uint32(crc32(file.written.subarray(sectionStart)));
  file.uint32(MAGIC_AND_VERSION);
}

/**
 * Whether the footer and the given columns are known to be intact. False means that they are damaged, or that the page
 * has no column checksums; the checksum of the whole file tells which.
 */
export function areColumnsIntact(
  read: ReadBytes,
  byteCount: number,
  size: PageSize,
  columns: readonly number[],
): boolean {
  const entries = readEntries(read, byteCount, size);
  if (!entries) return false;
  for (let firstChunk = 0; firstChunk * ENTRY_BYTES < entries.length; firstChunk += size.columnCount) {
    for (const column of columns.filter((each) => each < size.columnCount)) {
      const entry = (firstChunk + column) * ENTRY_BYTES;
      const [start, length, checksum] = [0, 4, 8].map((offset) => entries.readUInt32LE(entry + offset));
      if (crc32(read(start, length)) !== checksum) return false;
    }
  }
  return true;
}

/** The entries of the chunks, or undefined unless both they and the footer pass their checksums. */
function readEntries(read: ReadBytes, byteCount: number, size: PageSize): Buffer | undefined {
  const readTail = (length: number) => read(Math.max(0, byteCount - length), Math.min(length, byteCount));
  let tail = readTail(FIRST_READ_BYTES);
  if (tail.length < ENDING_BYTES) return undefined;
  const footerBytes = tail.readUInt32LE(tail.length - ENDING_BYTES) + ENDING_BYTES;
  const entryBytes = ENTRY_BYTES * size.columnCount * Math.ceil(size.rowCount / GROUP_ROWS);
  const fromEnd = entryBytes + TRAILER_BYTES + directoryBytes(size) + footerBytes;
  if (fromEnd > tail.length) tail = readTail(fromEnd);
  if (fromEnd > tail.length) return undefined;

  const section = tail.subarray(-fromEnd);
  const [footerChecksum, ownChecksum, magic] = [0, 4, 8].map((offset) => section.readUInt32LE(entryBytes + offset));
  const isIntact =
    magic === MAGIC_AND_VERSION &&
    ownChecksum === crc32(section.subarray(0, entryBytes + 4)) &&
    footerChecksum === crc32(tail.subarray(-footerBytes));
  return isIntact ? Buffer.from(section.subarray(0, entryBytes)) : undefined;
}
