import { chunksOf, type Session } from '../../connectors/duckdb/engine.js';
import {
  chunksOfWhole,
  type ResultChunk,
  type ResultSchema,
  resultSchemaOf,
  type WholeResult,
  wholeOf,
} from '../../connectors/duckdb/results.js';
import { slicesOfAll } from '../../connectors/duckdb/slices.js';
import { run, stream } from '../../connectors/duckdb/statements.js';
import type { ChunkStream } from '../../connectors/duckdb/streams.js';
import { termsOf } from '../../src/pruning/condition.js';
import { type Branch, contains } from '../../src/sql/syntax.js';
import type { Store } from '../store.js';
import { answerLookup } from './answer-lookup.js';
import { deliveryOf } from './delivery.js';
import { releasePages } from './held-pages.js';
import { type PageCounts, type Route, type RouteOptions, route } from './route.js';
import { bindPages, clearUp, queryError } from './scan.js';

export interface QueryStats extends PageCounts {
  /** The number of the commit that the query saw. */
  readonly version: number;
  /** Parsing and pruning, with any loading of filters. */
  readonly planMs: number;
  /** Reading the pages, and DuckDB's run of the statement. */
  readonly scanMs: number;
}

/** What is known of a result before its rows. */
export interface Answer {
  readonly schema: ResultSchema;
  readonly timeZone: string;
  /** For a stream, `scanMs` grows as it is read. */
  stats(): QueryStats;
}

export interface StreamedResult {
  readonly schema: ResultSchema;
  /** Each is valid only until the next is asked for. */
  readonly chunks: AsyncIterable<ResultChunk> | Iterable<ResultChunk>;
}

/** One attempt at a statement, on one session. It must be closed. */
export class Execution {
  /** Set if the statement was interrupted to free its thread: see `thread-share.ts`. */
  wasEvicted = false;
  private readonly store: Store;
  private readonly session: Session;
  private readonly options: RouteOptions;
  private readonly isSlow: boolean;
  private readonly startedAt = performance.now();
  private plannedAt = 0;
  private finishedAt: number | undefined;
  private route: Route | undefined;
  private opened: ChunkStream | undefined;
  /** Vacuum leaves the snapshot's pages alone until this is called. */
  private readonly releaseLease: () => void;

  /** `isSlow` says that an earlier attempt was evicted. */
  constructor(store: Store, session: Session, options: RouteOptions, isSlow: boolean) {
    this.store = store;
    this.session = session;
    this.options = options;
    this.isSlow = isSlow;
    this.releaseLease = store.leases.hold();
  }

  /** Computes the whole result. `prefix` goes before the statement that DuckDB is given. */
  async run(sql: string, prefix = ''): Promise<WholeResult> {
    const [{ parameters }, next] = await this.plan(sql);
    if (typeof next !== 'string') return next;
    return wholeOf(await this.evictably(() => run(this.session, prefix + next, parameters)));
  }

  /** Starts a result that takes bounded memory. `explain` is asked for the error if it fails half-way. */
  async stream(sql: string, explain: () => Promise<Error>): Promise<StreamedResult> {
    const [planned, next] = await this.plan(sql);
    if (typeof next !== 'string') return next;
    const [{ parameters }, delivery] = [planned, deliveryOf(planned, next)];
    if (delivery.kind === 'whole') {
      const result = await this.evictably(() => run(this.session, delivery.sql, parameters));
      const schema = resultSchemaOf(result);
      return { schema, chunks: slicesOfAll(chunksOfWhole(result, schema.types), schema.types) };
    }
    const opened = await this.evictably(async () => {
      this.opened = await stream(this.session, delivery.sql, parameters, delivery.longestTextBytes);
      return this.opened;
    });
    const schema = resultSchemaOf(opened.result);
    return { schema, chunks: slicesOfAll(chunksOf(opened, explain), schema.types) };
  }

  /** Notes the query in the window. Called once the statement has been accepted, so that a mistaken one stays out. */
  answer(schema: ResultSchema): Answer {
    if (!this.route) throw new Error('The statement has not been planned.');
    const { references, snapshot, counts, timeZone } = this.route;
    this.store.window.record(
      references.flatMap(({ condition }) => termsOf(condition)),
      snapshot.schema,
    );
    const stats = () => ({
      ...counts,
      version: snapshot.version,
      planMs: this.plannedAt - this.startedAt,
      scanMs: (this.finishedAt ?? performance.now()) - this.plannedAt,
    });
    return { schema, timeZone, stats };
  }

  async succeed(): Promise<void> {
    this.finishedAt = performance.now();
    await clearUp(this.session);
  }

  /** The error to show for one that the statement threw. If its signal has aborted, this throws the signal's reason. */
  fail(error: unknown): Promise<Error> {
    this.options.signal?.throwIfAborted();
    return queryError(this.store, this.route, error);
  }

  /** Whether a page of the statement has left the table, which a vacuum with a short grace period may have deleted. */
  async isOvertaken(): Promise<boolean> {
    const live = new Set((await this.store.log.refresh()).pages.map(({ key }) => key));
    return this.route?.pages.some(({ key }) => !live.has(key)) ?? false;
  }

  async close(): Promise<void> {
    try {
      await this.opened?.close();
    } finally {
      releasePages(this.session);
      this.releaseLease();
      this.store.engine.release(this.session);
    }
  }

  /** Returns the statement for DuckDB to run, or the result itself if DuckDB is not needed. */
  private async plan(sql: string): Promise<[Route, string | WholeResult]> {
    const { store, session } = this;
    const planned = await route(store, session, sql, this.options);
    [this.route, this.plannedAt] = [planned, performance.now()];
    const answered = planned.lookup && (await answerLookup(store, session, planned, planned.lookup));
    if (answered) return [planned, answered];
    await (this.mayCacheFooters(planned)
      ? session.cacheFooters(planned.pages, planned.snapshot)
      : session.cacheNoFooters());
    return [planned, await bindPages(store, session, planned.lookup ? { ...planned, mayPickRows: false } : planned)];
  }

  /** The footers of files other than the table's pages must stay out of the cache, as nothing would ever remove them. */
  private mayCacheFooters({ statement, references, unseen }: Route): boolean {
    if (this.options.isOneOff || this.store.lake?.mayRewriteFiles) return false;
    return references.length > 0 && !unseen && !contains(statement, mayNameParquet);
  }

  /** Throws if the call is evicted, even if it ends well: the interrupt may yet reach the stream that it started. */
  private async evictably<Result>(call: () => Promise<Result>): Promise<Result> {
    const { connection } = this.session;
    let stopInterrupting: (() => void) | undefined;
    const evict = () => {
      this.wasEvicted = true;
      stopInterrupting ??= connection.interrupt();
    };
    try {
      const result = await connection.withThread(call, { isSlow: this.isSlow, signal: this.options.signal, evict });
      if (this.wasEvicted) throw new Error('The statement was evicted from its thread.');
      return result;
    } finally {
      stopInterrupting?.();
    }
  }
}

/** True of `read_parquet(…)` and the like, and of a file's name in the place of a table's. */
function mayNameParquet(branch: Branch): boolean {
  if ('function_name' in branch) return /parquet/i.test(String(branch.function_name));
  return 'table_name' in branch && String(branch.table_name).includes('.');
}
