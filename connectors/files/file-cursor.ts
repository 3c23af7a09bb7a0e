/**
 * A file is known by its content, so that a copy, a renamed or a compressed one is not stored twice, and a new file under
 * an old name is not skipped. Its position is the number of records stored. See docs/formats/log.md for the names.
 *
 * A file that starts with all the bytes of a known one has grown from it, and goes on from that one's position. One that
 * a known file has grown from is refused.
 */

import { createHash } from 'node:crypto';
import { ProteusError } from '../../src/errors.js';
import type { Chunk } from '../../src/records/chunk.js';
import { trimmedLength } from '../../src/records/stump.js';
import { type Cursor, type PositionTarget, positionTracker } from '../../src/source.js';
import { Byte } from '../../src/values/cell.js';
import { type Bytes, peek } from './byte-streams.js';
import { findLonger, type Landmarks, type StoredFile } from './older-copies.js';

const PREFIX = 'proteus/file/';
const END = '/end';
const LAST = '/last';
const LANDMARKS = '/landmarks/';
const FIRST = `${PREFIX}first/`;
const COUNT = 'count';
const HEAD_BYTES_MAX = 4096;

export interface FileContent {
  readonly name: string;
  /** Of the records that the ingest has read. */
  readonly landmarks: Landmarks;
  /** Each of these reads the file afresh, with any compression undone. A piece is good until the next is asked for. */
  bytes(): Promise<{ all: Bytes; wasPacked: boolean }>;
  chunks(): AsyncIterable<Chunk>;
  /** Since it was opened. */
  hasGrown(): Promise<boolean>;
  /** The newest record that the ingest has read. */
  lastRecord(): Uint8Array | undefined;
}

type Positions = ReadonlyMap<string, number>;

interface Identity {
  /** The name of its position. */
  readonly source: string;
  readonly families: readonly string[];
  /** The known files that it has grown from, shortest first. */
  readonly ancestors: readonly string[];
  readonly isLineOpen: boolean;
}

export async function fileCursor(
  content: FileContent,
  positionsUnder: (prefix: string) => Positions,
  isForced: boolean,
): Promise<Cursor> {
  const bytes = await content.bytes();
  const { head, all } = await peek(bytes.all, HEAD_BYTES_MAX);
  const committed = positionsUnder(PREFIX);
  const families = familiesOf(head.subarray(0, HEAD_BYTES_MAX));
  const relatives = [...committed.keys()].filter((name) => families.includes(name.slice(0, families[0].length)));
  const cursor = identify(all, families, relatives).then((identity) =>
    cursorOf(content, identity, committed, isForced),
  );
  // A compressed file's checksum comes last, and must be seen before what is garbled is taken for its format's fault.
  if (relatives.length > 0 || bytes.wasPacked) return cursor;
  // With nothing to skip, the file can be decoded while it is hashed. Only its first commit has to wait.
  cursor.catch(() => {});
  return { skip: 0, isFinished: false, advance: async (records, isEnd) => (await cursor).advance(records, isEnd) };
}

async function cursorOf(
  content: FileContent,
  { source, families, ancestors, isLineOpen }: Identity,
  committed: Positions,
  isForced: boolean,
): Promise<Cursor> {
  const own = committed.get(source);
  if (own === undefined && !isForced) await refuseOlderCopy(content, source, isLineOpen, committed);
  // A forced pass that was interrupted goes on, rather than starting yet another.
  const isRestart = isForced && (own === undefined || isComplete(source, committed));
  const takeover = own === undefined ? takeoverOf(ancestors, families, committed) : [];
  const track = positionTracker(committed);
  return {
    skip: isRestart ? 0 : (own ?? (await inheritedRecords(content, ancestors, committed))),
    isFinished: !isForced && isComplete(source, committed),
    advance(records, isEnd) {
      const last = isEnd ? content.lastRecord() : undefined;
      const ending: PositionTarget[] = [
        [source + END, isEnd ? records : undefined],
        [source + LAST, last && trimmedLength(last)],
      ];
      const targets = [...ending, ...landmarkTargets(source, content.landmarks, records, committed)];
      return track([[source, records], ...targets, ...takeover.splice(0)]);
    },
  };
}

function isComplete(source: string, committed: Positions): boolean {
  return committed.has(source) && committed.get(source) === committed.get(source + END);
}

/** Two files with one first record both count themselves, so the second to commit starts again and sees the other. */
function landmarkTargets(
  source: string,
  landmarks: Landmarks,
  records: number,
  committed: Positions,
): PositionTarget[] {
  if (records === 0) return [];
  const first = FIRST + landmarks.upTo(1);
  const fence: PositionTarget[] = committed.has(source) ? [] : [[first, (committed.get(first) ?? 0) + 1]];
  return [[source + LANDMARKS + landmarks.upTo(records), 1], ...fence];
}

async function refuseOlderCopy(content: FileContent, source: string, isLineOpen: boolean, committed: Positions) {
  const file = { byteCount: byteCountOf(source), isLineOpen, chunks: content.chunks };
  const longer = await findLonger(file, storedFiles(committed));
  if (!longer) return;
  // The longer file may be this very one, as another writer saw it a moment later.
  if (await content.hasGrown())
    throw new ProteusError('POSITION_CONFLICT', `${content.name} has grown. Ingest it again.`);
  throw new ProteusError(
    'OLDER_COPY',
    `${content.name} starts with the same records as a longer file (${longer.byteCount} bytes) that was ingested before, so it seems to be an older or cut copy. Nothing of it was stored. If it is one, leave it out. Only its 1st, 2nd, 4th, 8th … record were compared: if it has new ones, ingest those from a file of their own, or pass --force to store all of it.`,
  );
}

function storedFiles(committed: Positions): StoredFile[] {
  const longest = new Map<string, string>();
  for (const name of committed.keys()) {
    const [source, landmarks = ''] = name.split(LANDMARKS);
    if (landmarks.length > (longest.get(source)?.length ?? 0)) longest.set(source, landmarks);
  }
  return Array.from(longest, ([source, landmarks]) => ({
    byteCount: byteCountOf(source),
    landmarks,
    recordCount: committed.get(source + END),
    lastRecordBytes: committed.get(source + LAST),
  }));
}

function byteCountOf(source: string): number {
  return Number.parseInt(source.slice(source.indexOf('/', PREFIX.length) + 1), 10);
}

/** The records that the furthest ancestor stored. If its last has grown since, that was only a stump, and is read again. */
async function inheritedRecords(
  content: FileContent,
  ancestors: readonly string[],
  committed: Positions,
): Promise<number> {
  const count = Math.max(0, ...ancestors.map((ancestor) => committed.get(ancestor) ?? 0));
  const furthest = ancestors.findLast((ancestor) => committed.get(ancestor) === count);
  const lastLength =
    furthest !== undefined && isComplete(furthest, committed) ? committed.get(furthest + LAST) : undefined;
  if (lastLength === undefined) return count;
  let left = count;
  for await (const chunk of content.chunks()) {
    if (left <= chunk.count) return trimmedLength(chunk.raw(left - 1)) === lastLength ? count : count - 1;
    left -= chunk.count;
  }
  return count;
}

/**
 * A file's family is the hash of its first 1, 2, 4 … 4,096 bytes, as many as it has. These are the families that the
 * file was in as it grew, its own last. Only their members need to be compared with it.
 */
function familiesOf(head: Buffer): string[] {
  const families: string[] = [];
  for (let length = 1; length === 1 || length <= head.length; length *= 2) {
    families.push(`${PREFIX}${createHash('sha256').update(head.subarray(0, length)).digest('hex').slice(0, 8)}/`);
  }
  return families;
}

/**
 * A new file's first commit fences the writers that it could overlap with: one that is still reading an ancestor, which
 * is declared ended where it stands, and one that is starting on the same file as it was a moment earlier.
 */
function takeoverOf(ancestors: readonly string[], families: readonly string[], committed: Positions): PositionTarget[] {
  const counts = families.map((family) => family + COUNT);
  const own = counts[counts.length - 1];
  return [
    ...ancestors.flatMap((source): PositionTarget[] => [[source], [source + END, committed.get(source)]]),
    ...counts.slice(0, -1).map((count): PositionTarget => [count]),
    [own, (committed.get(own) ?? 0) + 1],
  ];
}

/** Hashes the file once, stopping at the length of each known relative to see whether it is an ancestor. */
async function identify(bytes: Bytes, families: readonly string[], relatives: readonly string[]): Promise<Identity> {
  const lengths = new Set(relatives.map(byteCountOf));
  const stops = [...lengths].filter((length) => length > 0).sort((a, b) => b - a);
  const hash = createHash('sha256');
  let hashed = 0;
  const nameSoFar = () => {
    const family = families[Math.min(families.length - 1, Math.floor(Math.log2(hashed || 1)))];
    return `${family}${hashed}/${hash.copy().digest('hex').slice(0, 32)}`;
  };
  const ancestors: string[] = [];
  let lastByte: number | undefined;
  for await (let piece of bytes) {
    lastByte = piece.at(-1) ?? lastByte;
    while (piece.length > 0) {
      if (hashed === stops.at(-1)) {
        if (relatives.includes(nameSoFar())) ancestors.push(nameSoFar());
        stops.pop();
      }
      const part = piece.subarray(0, (stops.at(-1) ?? Number.POSITIVE_INFINITY) - hashed);
      hash.update(part);
      [hashed, piece] = [hashed + part.length, piece.subarray(part.length)];
    }
  }
  return { source: nameSoFar(), families, ancestors, isLineOpen: lastByte !== Byte.Newline };
}
