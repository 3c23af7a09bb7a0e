/**
 * Notices a file that is the start of a longer one that the table holds. A hash of the longer one says nothing of its
 * beginnings, so the log also keeps hashes of its 1st, 2nd, 4th, 8th … record. A shorter file that agrees on all of them
 * would double rows. Its last records cannot be shown to be stored, so it is refused and not skipped.
 */

import { createHash } from 'node:crypto';
import type { Chunk } from '../../src/records/chunk.js';
import { mayBeStump } from '../../src/records/stump.js';

/** Hex digits. The first record alone picks the files to compare with, so it gets the most. */
const FIRST_DIGITS = 16;
const LATER_DIGITS = 6;

/** The hashes of the records whose number is a power of two. */
export class Landmarks {
  private readonly hashes: string[] = [];
  /** The records seen so far. */
  count = 0;

  /** Takes a file's chunks in order. */
  add(chunk: Chunk): void {
    const { hashes, count } = this;
    this.count += chunk.count;
    while (2 ** hashes.length <= this.count) {
      const hash = createHash('sha256').update(chunk.raw(2 ** hashes.length - count - 1));
      hashes.push(hash.digest('hex').slice(0, hashes.length === 0 ? FIRST_DIGITS : LATER_DIGITS));
    }
  }

  /** The hashes among the first `records`, as one text. */
  upTo(records: number): string {
    return this.hashes.filter((_, at) => 2 ** at <= records).join('');
  }
}

/** What the log says of a file. */
export interface StoredFile {
  /** The name of its position. */
  readonly source: string;
  readonly storedCount: number;
  readonly byteCount: number;
  readonly landmarks: string;
  /** Both undefined until it has been read to its end. */
  readonly recordCount: number | undefined;
  readonly lastRecordBytes: number | undefined;
}

export interface NewFile {
  readonly byteCount: number;
  /** Whether its last byte is anything but a newline. */
  readonly isLineOpen: boolean;
  chunks(): AsyncIterable<Chunk>;
}

/** Reads the file only for as long as it agrees with a longer one, which is seldom past its first chunk. */
export async function findLonger(file: NewFile, stored: readonly StoredFile[]): Promise<StoredFile | undefined> {
  let suspects = stored.filter(({ byteCount }) => byteCount > file.byteCount);
  if (suspects.length === 0) return undefined;
  const own = new Landmarks();
  let last: Uint8Array | undefined;
  const agreeingUpTo = (records: number) => {
    const text = own.upTo(Math.max(1, records));
    return suspects.filter(({ landmarks }) => landmarks.startsWith(text) || text.startsWith(landmarks));
  };
  try {
    for await (const chunk of file.chunks()) {
      own.add(chunk);
      last = chunk.raw(chunk.count - 1);
      suspects = agreeingUpTo(own.count - 1);
      if (suspects.length === 0) return undefined;
    }
  } catch {
    // The ingest would store the records before the fault, and then report it. So those are the ones to judge.
  }
  if (!last) return undefined;
  const mayEndInStump = mayBeStump(last, file.isLineOpen);
  return agreeingUpTo(own.count - Number(mayEndInStump)).find(({ recordCount, byteCount, lastRecordBytes = 0 }) => {
    if (recordCount !== own.count) return recordCount === undefined || recordCount > own.count;
    // With as many records it was edited, unless it lacks no more than the last of them would take in UTF-16.
    return (mayEndInStump || file.isLineOpen) && byteCount - file.byteCount <= 2 * (lastRecordBytes + '\r\n'.length);
  });
}
