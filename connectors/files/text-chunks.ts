import { ProteusError } from '../../src/errors.js';
import { CHUNK_BYTES, type Chunk, RECORD_BYTES_MAX } from '../../src/records/chunk.js';
import { csvFramer, type Framer, type Frames, frameLines, JsonValueFramer } from '../../src/records/framing.js';
import { jsonSyntax, type TextSyntax, textChunk } from '../../src/records/text-chunk.js';
import { Byte } from '../../src/values/cell.js';
import type { Bytes } from './byte-streams.js';
import { type CsvDialect, csvSyntax } from './csv-dialect.js';

interface Framed {
  readonly bytes: Buffer;
  readonly frames: Frames;
  readonly firstLine: number;
}

export async function* ndjsonChunks(text: Bytes, source: string): AsyncGenerator<Chunk> {
  for await (const part of framed(text, frameLines, source)) yield chunkOf(part, jsonSyntax);
}

/** Arrays of objects, or objects that span lines. An array is often all on one line, so its items are counted too. */
export async function* jsonChunks(text: Bytes, source: string): AsyncGenerator<Chunk> {
  const framer = new JsonValueFramer();
  let itemsBefore = 0;
  for await (const { bytes, frames, firstLine } of framed(text, framer.frame, source)) {
    const before = itemsBefore;
    itemsBefore += frames.starts.length;
    yield textChunk(
      bytes,
      frames,
      jsonSyntax,
      (record) => `line ${firstLine + frames.lines[record]}, item ${before + record + 1}`,
    );
  }
  if (framer.isInsideArray) {
    throw new ProteusError(
      'INVALID_INPUT',
      `${source} ends inside its JSON array, after ${itemsBefore} items. Those were read; ingest the whole file to add the rest.`,
    );
  }
}

export async function* csvChunks(text: Bytes, source: string, dialect: CsvDialect): AsyncGenerator<Chunk> {
  let syntax: TextSyntax | undefined;
  let preambleCount = dialect.preambleCount;
  for await (const part of framed(text, csvFramer(dialect.delimiter), source)) {
    const { starts, ends, lines } = part.frames;
    while (!syntax && starts.length > 0) {
      const [record, line] = [
        part.bytes.subarray(starts.shift(), ends.shift()),
        part.firstLine + Number(lines.shift()),
      ];
      if (preambleCount-- === 0) syntax = csvSyntax(record, dialect, `line ${line} of ${source}`);
    }
    if (syntax && starts.length > 0) yield chunkOf(part, syntax);
  }
}

function chunkOf({ bytes, frames, firstLine }: Framed, syntax: TextSyntax): Chunk {
  return textChunk(bytes, frames, syntax, (record) => `line ${firstLine + frames.lines[record]}`);
}

async function* framed(text: Bytes, framer: Framer, source: string): AsyncGenerator<Framed> {
  let pieces: Buffer[] = [];
  let [size, unframedSize, firstLine] = [0, 0, 1];
  function* frame(isLast: boolean): Generator<Framed> {
    const bytes = pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
    const frames = framer(bytes, isLast);
    if (frames.starts.length > 0) yield { bytes, frames, firstLine };
    firstLine += frames.usedLines;
    size = unframedSize = bytes.length - frames.usedBytes;
    pieces = size === 0 ? [] : [bytes.subarray(frames.usedBytes)];
  }
  for await (const piece of text) {
    pieces.push(piece);
    size += piece.length;
    // Going over a huge record again for each new piece would take quadratic time.
    const mayWait = unframedSize > CHUNK_BYTES && size < 2 * unframedSize && size <= RECORD_BYTES_MAX;
    if (!mayWait || piece.at(-1) === Byte.Newline) yield* frame(false);
    if (unframedSize > RECORD_BYTES_MAX) {
      const message = `The record at line ${firstLine} of ${source} is over ${RECORD_BYTES_MAX / 2 ** 20} MiB. Look there for a quote or a bracket that is not closed.`;
      throw new ProteusError('INVALID_INPUT', message);
    }
  }
  if (size > 0) yield* frame(true);
}
