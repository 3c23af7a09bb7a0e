import { closeSync, fstatSync, openSync } from 'node:fs';
import type { KnownPage } from '../../src/page.js';
import { crc32 } from './codecs.js';
import { areColumnsIntact } from './column-checksums.js';
import { readBytes } from './read-bytes.js';

/** A smaller file is checked whole, since one read of it takes less time than several of its parts. */
const PARTS_BYTES_MIN = 2 ** 16;

/**
 * Checks a page's file against the log's checksum, and says how much of it is intact. Given `columns`, it may check
 * just those and the footer. It throws if the file cannot be opened.
 */
export function checkPage(path: string, page: KnownPage, columns?: readonly number[]): 'whole' | 'columns' | 'damaged' {
  const { byteCount, rowCount, bounds } = page;
  const descriptor = openSync(path, 'r');
  try {
    if (fstatSync(descriptor).size !== byteCount) return 'damaged';
    const read = (start: number, length: number) => readBytes(descriptor, start, length);
    const isPartEnough = columns && columns.length < bounds.length && byteCount >= PARTS_BYTES_MIN;
    if (isPartEnough && areColumnsIntact(read, byteCount, { rowCount, columnCount: bounds.length }, columns))
      return 'columns';
    return crc32(read(0, byteCount)) === page.checksum ? 'whole' : 'damaged';
  } finally {
    closeSync(descriptor);
  }
}
