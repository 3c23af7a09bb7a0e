/**
 * A file is known by its content, so that a copy or a renamed one is not stored twice, and a new file under an old name
 * is not skipped. Its position is the number of records stored. See docs/formats/log.md for the names.
 *
 * A file that starts with all the bytes of a known one has grown from it, and goes on from that one's position.
 */
import { createHash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { type Cursor, type PositionTarget, positionTracker } from '../../src/source.js';
import { Byte } from '../../src/values/cell.js';
import { fileBytes } from './byte-streams.js';

const PREFIX = 'proteus/file/';
const END = '/end';
const COUNT = 'count';
const HEAD_BYTES_MAX = 4096;

interface Ancestor {
  readonly source: string;
  /** Its last line had no end, and the file has gone on with that line. */
  readonly endsMidLine: boolean;
}

export async function fileCursor(
  file: FileHandle,
  size: number,
  positionsUnder: (prefix: string) => ReadonlyMap<string, number>,
  isForced: boolean,
): Promise<Cursor> {
  const { buffer: head } = await file.read(Buffer.alloc(Math.min(size, HEAD_BYTES_MAX)), { position: 0 });
  const committed = positionsUnder(PREFIX);
  const families = familiesOf(head);
  const { source, ancestors } = await identify(file, size, families, committed, isText(head));

  const isComplete = (name: string) => committed.has(name) && committed.get(name) === committed.get(name + END);
  const wholeRecords = (ancestor: Ancestor) =>
    (committed.get(ancestor.source) ?? 0) - (ancestor.endsMidLine && isComplete(ancestor.source) ? 1 : 0);
  const own = committed.get(source);
  // A forced pass that was interrupted goes on, rather than starting yet another.
  const isRestart = isForced && (own === undefined || isComplete(source));
  const takeover = own === undefined ? takeoverOf(ancestors, families, committed) : [];
  const track = positionTracker(committed);
  return {
    skip: isRestart ? 0 : (own ?? Math.max(0, ...ancestors.map(wholeRecords))),
    isFinished: !isForced && isComplete(source),
    advance: (records, isEnd) =>
      track([[source, records], [source + END, isEnd ? records : undefined], ...takeover.splice(0)]),
  };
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
function takeoverOf(
  ancestors: readonly Ancestor[],
  families: readonly string[],
  committed: ReadonlyMap<string, number>,
): PositionTarget[] {
  const counts = families.map((family) => family + COUNT);
  const own = counts[counts.length - 1];
  return [
    ...ancestors.flatMap(({ source }): PositionTarget[] => [[source], [source + END, committed.get(source)]]),
    ...counts.slice(0, -1).map((count): PositionTarget => [count]),
    [own, (committed.get(own) ?? 0) + 1],
  ];
}

/** Compressed and UTF-16 files have no lines that could be seen in their bytes. */
function isText(head: Buffer): boolean {
  return !head.includes(0) && head[0] !== 0x1f && head[1] !== 0xb5;
}

/** Hashes the file once, stopping at the length of each known relative to see whether it is an ancestor. */
async function identify(
  file: FileHandle,
  size: number,
  families: readonly string[],
  committed: ReadonlyMap<string, number>,
  hasLines: boolean,
) {
  const relatives = [...committed.keys()].filter((name) => families.includes(name.slice(0, families[0].length)));
  const lengths = new Set(relatives.map((name) => Number.parseInt(name.slice(families[0].length), 10)));
  const stops = [...lengths].filter((length) => length > 0 && length < size).sort((a, b) => b - a);
  const hash = createHash('sha256');
  const nameAt = (length: number) => {
    const family = families[Math.min(families.length - 1, Math.floor(Math.log2(length || 1)))];
    return `${family}${length}/${hash.copy().digest('hex').slice(0, 32)}`;
  };
  const isLineEnd = (byte: number | undefined) => byte === Byte.Newline || byte === Byte.Return;
  const ancestors: Ancestor[] = [];
  let hashed = 0;
  let lastByte: number | undefined;
  for await (let piece of fileBytes(file, size, true)) {
    while (piece.length > 0) {
      if (hashed === stops.at(-1)) {
        const source = nameAt(hashed);
        if (committed.has(source))
          ancestors.push({ source, endsMidLine: hasLines && !isLineEnd(lastByte) && !isLineEnd(piece[0]) });
        stops.pop();
      }
      const part = piece.subarray(0, (stops.at(-1) ?? size) - hashed);
      hash.update(part);
      [hashed, lastByte, piece] = [hashed + part.length, part.at(-1), piece.subarray(part.length)];
    }
  }
  return { source: nameAt(size), ancestors };
}
