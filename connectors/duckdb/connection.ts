import type { DuckDBConnection, DuckDBMaterializedResult, DuckDBPreparedStatement } from '@duckdb/node-api';
import { quoteText } from '../../src/sql/quoting.js';
import { ChunkStream, STREAM_BUFFER_BYTES } from './streams.js';
import { type Claim, threadShare } from './thread-share.js';

const INTERRUPT_INTERVAL_MS = 20;

/** The settings that change from statement to statement, each with the value that a new connection has. */
export const SESSION_SETTINGS = {
  TimeZone: 'UTC',
  parquet_metadata_cache: 'false',
  streaming_buffer_size: `${STREAM_BUFFER_BYTES}B`,
};

/** A connection to DuckDB whose calls wait for their share of Node's threads. One task uses it at a time. */
export class Connection {
  private readonly inner: DuckDBConnection;
  private readonly settings = { ...SESSION_SETTINGS };
  private holdsThread = false;

  constructor(inner: DuckDBConnection) {
    this.inner = inner;
  }

  /** Reserves one of Node's threads while the task makes its calls to DuckDB. The task must wait for nothing else. */
  withThread<Result>(task: () => Promise<Result>, claim?: Claim): Promise<Result> {
    if (this.holdsThread) return task();
    return threadShare.run(async () => {
      this.holdsThread = true;
      try {
        return await task();
      } finally {
        this.holdsThread = false;
      }
    }, claim);
  }

  run(sql: string): Promise<DuckDBMaterializedResult> {
    return this.withThread(() => this.inner.run(sql));
  }

  /** The statement must be run inside `withThread`. */
  prepare(sql: string): Promise<DuckDBPreparedStatement> {
    return this.withThread(() => this.inner.prepare(sql));
  }

  /** Prepares a statement for `use`, then frees it. It also takes a PIVOT, which DuckDB expands into several. */
  withPrepared<Result>(sql: string, use: (statement: DuckDBPreparedStatement) => Promise<Result>): Promise<Result> {
    return this.withThread(async () => {
      const parts = await this.inner.extractStatements(sql);
      for (let at = 0; ; at++) {
        const statement = await parts.prepare(at);
        try {
          if (at === parts.count - 1) return await use(statement);
          await statement.run();
        } finally {
          statement.destroySync();
        }
      }
    });
  }

  /** `setUp` binds the statement's parameters, and returns how many bytes of the result DuckDB may compute ahead. */
  stream(
    sql: string,
    setUp: (statement: DuckDBPreparedStatement) => number = () => STREAM_BUFFER_BYTES,
  ): Promise<ChunkStream> {
    return this.withPrepared(sql, async (statement) => {
      await this.set('streaming_buffer_size', `${setUp(statement)}B`);
      return new ChunkStream(this, await statement.stream());
    });
  }

  /** Changes a setting of this connection. It makes no call if the setting has that value already. */
  async set(name: keyof typeof SESSION_SETTINGS, value: string): Promise<void> {
    if (this.settings[name] === value) return;
    await this.run(`SET SESSION ${name} = ${quoteText(value)}`);
    this.settings[name] = value;
  }

  /** Stops whatever runs on this connection, until the returned function is called. */
  interrupt(): () => void {
    this.inner.interrupt();
    // The interrupt is repeated, since DuckDB forgets one when the next statement starts.
    const timer = setInterval(() => this.inner.interrupt(), INTERRUPT_INTERVAL_MS);
    return () => clearInterval(timer);
  }

  close(): void {
    this.inner.closeSync();
  }
}
