import type { DuckDBDataChunk } from '@duckdb/node-api';
import { ProteusError } from '../../src/errors.js';
import { Database, type DatabaseOptions } from './database.js';
import type { Session } from './session.js';
import type { ChunkStream } from './streams.js';

export { Session } from './session.js';

/**
 * An overfull DuckDB is normally replaced only when no statement runs, because two at once could take twice the memory.
 * If statements keep overlapping, it is replaced anyway once its cache of footers is this many times too large.
 */
const FOOTER_LOAD_MAX = 2;

/** Hands out sessions of a DuckDB, which it starts on first use and replaces when its cache of footers is too large. */
export class Engine {
  private database: Database | undefined;
  /** For each session in use, the function that ends its use. */
  private readonly busy = new Map<Session, () => void>();
  private readonly options: DatabaseOptions;
  private isClosed = false;

  constructor(options: DatabaseOptions = {}) {
    this.options = options;
  }

  /** Starts DuckDB, on another thread, before it is needed. A failure is left for `acquire` to throw. */
  startEarly(): void {
    this.database ??= new Database(this.options);
  }

  /** Takes a session. Until it is released, the signal interrupts whatever it runs. */
  async acquire(signal?: AbortSignal): Promise<Session> {
    if (this.isClosed) throw new ProteusError('TABLE_CLOSED', 'The table has been closed. Open it again.');
    this.database ??= new Database(this.options);
    const { database } = this;
    const session = await database.take();
    const stopObeying = signal && session.obey(signal);
    this.busy.set(session, () => {
      stopObeying?.();
      database.giveBack(session);
    });
    return session;
  }

  release(session: Session): void {
    this.busy.get(session)?.();
    this.busy.delete(session);
    const { database } = this;
    if (!database || database.footers.load < (this.busy.size === 0 ? 1 : FOOTER_LOAD_MAX)) return;
    this.database = new Database(this.options);
    void database.close();
  }

  /** Runs a task on a session that caches no Parquet footers, which suits work that reads a file only once or twice. */
  async withSession<Result>(task: (session: Session) => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    const session = await this.acquire(signal);
    try {
      await session.cacheNoFooters();
      return await task(session);
    } finally {
      this.release(session);
    }
  }

  forgetFooters(table: object): void {
    this.database?.footers.forget(table);
  }

  /** A session still in use keeps DuckDB alive until it is released. */
  async close(): Promise<void> {
    const { database } = this;
    [this.isClosed, this.database] = [true, undefined];
    await database?.close();
  }
}

/**
 * Yields a stream's chunks, each valid until the next is asked for. DuckDB's Node API does not say why a stream failed
 * half-way, so in that case `explain` is called for the error to throw.
 */
export async function* chunksOf(stream: ChunkStream, explain: () => Promise<Error>): AsyncGenerator<DuckDBDataChunk> {
  try {
    for (let chunk = await stream.next(); chunk; chunk = await stream.next()) yield chunk;
  } finally {
    await stream.close();
  }
  if (stream.hasFailed) throw await explain();
}

/** Learns why a stream failed by running its statement again, with the rows thrown away. */
export async function failureOf(run: (prefix: string) => Promise<unknown>): Promise<Error> {
  try {
    await run('EXPLAIN ANALYZE ');
    return new Error('DuckDB stopped before the end of the result and gave no reason');
  } catch (error) {
    return error instanceof Error ? error : new Error(String(error));
  }
}
