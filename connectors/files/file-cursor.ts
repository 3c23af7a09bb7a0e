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

const END = '/end';
const COUNT = 'count';
const HEAD_BYTES = 256;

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
  const { buffer, bytesRead } = await file.read(Buffer.alloc(Math.min(size, HEAD_BYTES)), { position: 0 });
  const [firstLine] = buffer.toString('latin1', 0, bytesRead).split(/[\r\n]/, 1);
  const prefix = `proteus/file/${createHash('sha256').update(firstLine).digest('hex').slice(0, 8)}/`;
  const committed = positionsUnder(prefix);
  const { source, ancestors } = await identify(file, size, prefix, committed, isText(buffer));

  const isComplete = (name: string) => committed.has(name) && committed.get(name) === committed.get(name + END);
  const wholeRecords = (ancestor: Ancestor) => {
    const position = committed.get(ancestor.source) ?? 0;
    return ancestor.endsMidLine && isComplete(ancestor.source) ? Math.max(0, position - 1) : position;
  };
  const own = committed.get(source);
  // A forced pass that was interrupted goes on, rather than starting yet another.
  const isRestart = isForced && (own === undefined || isComplete(source));
  const inherited = Math.max(0, ...ancestors.map(wholeRecords));
  const skip = isRestart ? 0 : (own ?? inherited);

  const track = positionTracker(committed);
  // A new file's first commit fences the writers that it could overlap with: one that is still reading an ancestor,
  // which is declared ended where it stands, and one that is starting on the same file as it was a moment earlier.
  let takeover: PositionTarget[] = [];
  if (own === undefined) {
    const ended = ancestors.flatMap(({ source: name }): PositionTarget[] => [
      [name],
      [name + END, committed.get(name)],
    ]);
    takeover = [...ended, [prefix + COUNT, (committed.get(prefix + COUNT) ?? 0) + 1]];
  }
  return {
    skip,
    isFinished: !isForced && isComplete(source),
    advance: (records, isEnd) =>
      track([[source, records], [source + END, isEnd ? records : undefined], ...takeover.splice(0)]),
  };
}

/** Compressed and UTF-16 files have no lines that could be seen in their bytes. */
function isText(head: Buffer): boolean {
  return !head.includes(0) && head[0] !== 0x1f;
}

async function identify(
  file: FileHandle,
  size: number,
  prefix: string,
  committed: ReadonlyMap<string, number>,
  hasLines: boolean,
) {
  const known = [...committed.keys()].map((name) => Number.parseInt(name.slice(prefix.length), 10));
  const sizes = [...new Set(known)].filter((length) => length > 0 && length < size).sort((a, b) => b - a);
  const hash = createHash('sha256');
  const nameAt = (length: number) => `${prefix}${length}/${hash.copy().digest('hex').slice(0, 32)}`;
  const isLineEnd = (byte: number | undefined) => byte === Byte.Newline || byte === Byte.Return;
  const ancestors: Ancestor[] = [];
  let hashed = 0;
  let lastByte: number | undefined;
  for await (let piece of fileBytes(file, size)) {
    while (piece.length > 0) {
      if (hashed === sizes.at(-1)) {
        const source = nameAt(hashed);
        if (committed.has(source))
          ancestors.push({ source, endsMidLine: hasLines && !isLineEnd(lastByte) && !isLineEnd(piece[0]) });
        sizes.pop();
      }
      const part = piece.subarray(0, (sizes.at(-1) ?? size) - hashed);
      hash.update(part);
      [hashed, lastByte, piece] = [hashed + part.length, part.at(-1), piece.subarray(part.length)];
    }
  }
  return { source: nameAt(size), ancestors };
}
