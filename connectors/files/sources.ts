import { open } from 'node:fs/promises';
import { resolve } from 'node:path';
import { Readable } from 'node:stream';
import { hasCode, messageOf, ProteusError } from '../../src/errors.js';
import type { Chunk } from '../../src/records/chunk.js';
import { positionTracker, type Source, UNTRACKED } from '../../src/source.js';
import type { Engine } from '../duckdb/engine.js';
import { type Bytes, fileBytes } from './byte-streams.js';
import { fileCursor } from './file-cursor.js';
import { type Input, inputChunks, type ReadOptions } from './formats.js';

export interface SourceOptions extends ReadOptions {
  /** Read a file from its start even if it has been ingested. */
  readonly force?: boolean;
  /** Names a stream that repeats the same records each time that it is run, so that those stored can be skipped. */
  readonly source?: string;
  /** Stops the reading. What was read by then is committed. */
  readonly signal?: AbortSignal;
}

export async function openFileSource(
  path: string,
  engine: Engine,
  options: SourceOptions,
  name = path,
): Promise<Source> {
  const file = await open(path).catch((error) => {
    const problem = hasCode(error, 'ENOENT') ? 'there is no such file. Check the path' : messageOf(error);
    throw new ProteusError('INVALID_INPUT', `Cannot open ${name}: ${problem}.`, { cause: error });
  });
  const stats = await file.stat();
  if (stats.isDirectory()) {
    await file.close();
    throw new ProteusError('INVALID_INPUT', `${name} is a folder. Name the files in it, as with ${name}/*.`);
  }
  if (!stats.isFile()) return streamSource(file.createReadStream(), engine, options, name);

  let share = 0;
  async function* counted(): Bytes {
    for await (const piece of fileBytes(file, stats.size)) {
      share += piece.length / stats.size;
      yield piece;
    }
  }
  const onShare = (value: number) => {
    share = value;
  };
  return {
    name,
    isLive: false,
    chunks: chunksOf({ ...options, name, engine, path: resolve(path), bytes: counted(), onShare }, options.signal),
    share: () => share,
    resume: (positionsUnder) => fileCursor(file, stats.size, positionsUnder, options.force ?? false),
    close: () => file.close(),
  };
}

export function streamSource(
  stream: AsyncIterable<Uint8Array | string>,
  engine: Engine,
  options: SourceOptions,
  name: string,
): Source {
  const { signal, source, force } = options;
  const readable = stream instanceof Readable ? stream : Readable.from(stream);
  // A silent pipe would never notice the signal by itself.
  const interrupt = () => readable.destroy(interrupted(name));
  signal?.addEventListener('abort', interrupt);
  readable.on('error', () => {});
  async function* bytes(): Bytes {
    for await (const piece of readable) yield Buffer.isBuffer(piece) ? piece : Buffer.from(piece);
  }
  return {
    name: source ?? name,
    isLive: true,
    chunks: chunksOf({ ...options, name, engine, bytes: bytes(), onShare() {} }, undefined),
    share: () => undefined,
    async resume(positionsUnder) {
      if (source === undefined) return UNTRACKED;
      const position = `proteus/stream/${source}`;
      const committed = positionsUnder(position);
      const skip = force ? 0 : (committed.get(position) ?? 0);
      const track = positionTracker(committed);
      return { skip, isFinished: false, advance: (records) => track([[position, Math.max(records, skip)]]) };
    },
    async close() {
      signal?.removeEventListener('abort', interrupt);
      readable.destroy();
    },
  };
}

function interrupted(name: string): ProteusError {
  return new ProteusError('INTERRUPTED', `Stopped before the end of ${name}. The records read so far are stored.`);
}

async function* chunksOf(input: Input, signal: AbortSignal | undefined): AsyncGenerator<Chunk> {
  try {
    for await (const chunk of inputChunks(input)) {
      if (signal?.aborted) throw interrupted(input.name);
      yield chunk;
    }
  } catch (error) {
    if (error instanceof ProteusError) throw error;
    const remedy = 'Check that it is whole, and that its format and encoding are the ones expected';
    throw new ProteusError(
      'INVALID_INPUT',
      `Cannot read ${input.name}: ${messageOf(error).split('\n')[0]}. ${remedy}.`,
      { cause: error },
    );
  }
}
