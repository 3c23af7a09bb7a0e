import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type {
  DuckDBConnection,
  DuckDBDataChunk,
  DuckDBInstance,
  DuckDBPreparedStatement,
  DuckDBResult,
} from '@duckdb/node-api';
import { ProteusError } from '../../src/errors.js';
import { quoteText } from '../../src/sql.js';
import { duckdb } from './api.js';
import { SHIELDING_MACROS } from './workarounds.js';

const IDLE_SESSIONS_MAX = 8;
const INTERRUPT_INTERVAL_MS = 20;

export interface EngineOptions {
  /** DuckDB's start-up settings, over ours. */
  readonly settings?: Readonly<Record<string, string>>;
  /** Run once after our own set-up, before any session is handed out. */
  readonly setUpSql?: string;
}

/** One connection, used by one task at a time. */
export class Session {
  readonly connection: DuckDBConnection;
  /** Set by a task that leaves state behind, such as a table or a transaction, until it has cleared that. */
  isDirty = false;
  private timeZone = 'UTC';
  private readonly statements = new Map<string, DuckDBPreparedStatement>();

  constructor(connection: DuckDBConnection) {
    this.connection = connection;
  }

  /** Once the signal aborts, stops every statement of this session, until the returned function is called. */
  obey(signal: AbortSignal): () => void {
    let timer: ReturnType<typeof setInterval> | undefined;
    // DuckDB forgets an interrupt when a statement starts, so a single one could fall between two.
    const interrupt = () => {
      this.connection.interrupt();
      timer ??= setInterval(interrupt, INTERRUPT_INTERVAL_MS);
    };
    if (signal.aborted) interrupt();
    else signal.addEventListener('abort', interrupt);
    return () => {
      signal.removeEventListener('abort', interrupt);
      clearInterval(timer);
    };
  }

  async useTimeZone(name: string): Promise<void> {
    if (name === this.timeZone) return;
    await this.connection.run(`SET TimeZone = ${quoteText(name)}`);
    this.timeZone = name;
  }

  /** Runs one of our own fixed statements that maps a text to a text. */
  async transformText(sql: string, text: string): Promise<string> {
    const statement = this.statements.get(sql) ?? (await this.connection.prepare(sql));
    this.statements.set(sql, statement);
    statement.bindVarchar(1, text);
    return String((await statement.run()).getChunk(0).getColumnVector(0).getItem(0));
  }
}

/** An in-memory DuckDB, started on first use, with a pool of sessions. */
export class Engine {
  private instance: Promise<DuckDBInstance> | undefined;
  private readonly idle: Session[] = [];
  /** Each with the function that frees it from its signal. */
  private readonly busy = new Map<Session, (() => void) | undefined>();
  private readonly options: EngineOptions;
  private isClosed = false;

  constructor(options: EngineOptions = {}) {
    this.options = options;
  }

  /** Starts DuckDB, on another thread, before it is needed. A failure is left for `acquire` to throw. */
  startEarly(): void {
    this.instance ??= start(this.options);
    this.instance.catch(() => {});
  }

  /** The signal interrupts whatever the session runs, until it is released. */
  async acquire(signal?: AbortSignal): Promise<Session> {
    if (this.isClosed) throw new ProteusError('TABLE_CLOSED', 'The table has been closed. Open it again.');
    this.instance ??= start(this.options);
    const session = this.idle.pop() ?? new Session(await (await this.instance).connect());
    this.busy.set(session, signal && session.obey(signal));
    return session;
  }

  release(session: Session): void {
    this.busy.get(session)?.();
    if (!this.busy.delete(session)) return;
    if (session.isDirty || this.isClosed || this.idle.length >= IDLE_SESSIONS_MAX) session.connection.closeSync();
    else this.idle.push(session);
  }

  async withSession<Result>(task: (session: Session) => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    const session = await this.acquire(signal);
    try {
      return await task(session);
    } finally {
      this.release(session);
    }
  }

  /** A session still in use keeps the database alive until it is released. */
  async close(): Promise<void> {
    this.isClosed = true;
    for (const session of this.idle.splice(0)) session.connection.closeSync();
    (await this.instance)?.closeSync();
    this.instance = undefined;
  }
}

async function start({ settings, setUpSql }: EngineOptions): Promise<DuckDBInstance> {
  const instance = await duckdb.DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    // The default is the working directory. DuckDB makes this folder only if a query spills, and removes it again.
    temp_directory: join(tmpdir(), `proteus-${randomUUID()}`),
    ...settings,
  });
  const connection = await instance.connect();
  // Pages never change, so their footers can be kept. The machine's zone and locale must not colour any answer.
  await connection.run(
    `SET GLOBAL parquet_metadata_cache = true; SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian'; ${SHIELDING_MACROS}`,
  );
  if (setUpSql) await connection.run(setUpSql);
  connection.closeSync();
  return instance;
}

/**
 * The chunks of a streamed result. When a stream fails half-way, DuckDB's Node API ends it as if it were complete and
 * keeps the message to itself. Only the result's type shows it, and `explain` is then asked for the error to throw.
 */
export async function* chunksOf(result: DuckDBResult, explain: () => Promise<Error>): AsyncGenerator<DuckDBDataChunk> {
  for (let chunk = await result.fetchChunk(); chunk && chunk.rowCount > 0; chunk = await result.fetchChunk())
    yield chunk;
  if (result.returnType === duckdb.ResultReturnType.INVALID) throw await explain();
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
