/**
 * Checksums of the log's files, kept where other engines ignore them: see docs/formats/log.md. Each is 8 hex digits
 * inside the file, and covers every other byte of it. A file that has none passes, since another engine may have
 * written it. One flipped bit can hide the checksum, but then it has changed nothing else.
 */
import { crc32 } from '../parquet/codecs.js';

export const CHECKSUM_KEY = 'proteus.crc32';
/** A file is first written with these digits, which `fillChecksum` replaces. */
export const BLANK_CHECKSUM = '00000000';

const COMMIT_PREFIX = Buffer.from(`{"commitInfo":{"${CHECKSUM_KEY}":"`);
/** The key and the length of its value, as Thrift encodes them in a Parquet footer. */
const FOOTER_PREFIX = Buffer.from(`\x18\x0d${CHECKSUM_KEY}\x18\x08`);

/** Where a kind of file keeps its digits, or undefined if this one has none. */
export type Locate = (file: Buffer) => number | undefined;

export const inCommit: Locate = (file) =>
  file.subarray(0, COMMIT_PREFIX.length).equals(COMMIT_PREFIX) ? COMMIT_PREFIX.length : undefined;

export const inCheckpoint: Locate = (file) => {
  const at = file.lastIndexOf(FOOTER_PREFIX);
  return at < 0 ? undefined : at + FOOTER_PREFIX.length;
};

/** Replaces the blank checksum, in place. */
export function fillChecksum(file: Buffer, locate: Locate): Buffer {
  const at = locate(file);
  if (at === undefined) throw new Error('The file has no place for its checksum.');
  file.write(digitsOf(file), at, 'latin1');
  return file;
}

/** Throws if the file fails its checksum. Returns whether it has one. */
export function verifyChecksum(file: Buffer, locate: Locate): boolean {
  const at = locate(file);
  if (at === undefined) return false;
  const blank = Buffer.from(file);
  blank.write(BLANK_CHECKSUM, at, 'latin1');
  if (file.toString('latin1', at, at + BLANK_CHECKSUM.length) !== digitsOf(blank))
    throw new Error('it fails its checksum');
  return true;
}

function digitsOf(file: Buffer): string {
  return crc32(file).toString(16).padStart(BLANK_CHECKSUM.length, '0');
}
