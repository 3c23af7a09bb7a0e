import type { DuckDBDataChunk } from '@duckdb/node-api';
import { ProteusError } from '../../src/errors.js';
import { Database, type DatabaseOptions } from './database.js';
import type { Session } from './session.js';
import type { ChunkStream } from './streams.js';

export { Session } from './session.js';

/**
 * DuckDB is replaced when no statement runs, because each has its own memory limit. If statements keep overlapping,
 * it is replaced anyway once its cache of footers holds this many times too much.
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

  /** The signal interrupts whatever the session runs, until it is released. */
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

  /** For work that reads a file once or twice, so it leaves no footer in DuckDB's cache. */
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
 * The chunks of a stream, each valid until the next is asked for. DuckDB's Node API does not tell why a stream failed
 * half-way, so `explain` is then asked for the error to throw.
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
