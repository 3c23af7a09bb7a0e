import { chunksOf, failureOf, type Session } from '../../connectors/duckdb/engine.js';
import {
  type ResultChunk,
  type ResultSchema,
  schemaOf,
  type WholeResult,
  wholeOf,
} from '../../connectors/duckdb/results.js';
import { run, stream } from '../../connectors/duckdb/statements.js';
import { hasCode } from '../../src/errors.js';
import { termsOf } from '../../src/pruning/condition.js';
import type { Store } from '../store.js';
import { answerLookup } from './answer-lookup.js';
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

/** One statement's use of a session. */
class Execution {
  private readonly store: Store;
  private readonly session: Session;
  private readonly startedAt = performance.now();
  private plannedAt = 0;
  private finishedAt: number | undefined;
  private route: Route | undefined;
  /** Keeps vacuum from the snapshot's pages until it is called. */
  readonly release: () => void;

  constructor(store: Store, session: Session) {
    this.store = store;
    this.session = session;
    this.release = store.leases.hold();
  }

  /** Returns the statement for DuckDB to run, or the result itself if that takes none. */
  async plan(sql: string, options: RouteOptions): Promise<[Route, string | WholeResult]> {
    const { store, session } = this;
    const planned = await route(store, session, sql, options);
    [this.route, this.plannedAt] = [planned, performance.now()];
    if (!planned.lookup) return [planned, await bindPages(store, session, planned)];
    const answered = await answerLookup(store, session, planned, planned.lookup);
    return [planned, answered ?? (await bindPages(store, session, { ...planned, mayPickRows: false }))];
  }

  /** Notes the query in the window. Called once the statement has been accepted, so that a mistaken one stays out. */
  answer({ references, snapshot, counts, timeZone }: Route, schema: ResultSchema): Answer {
    this.store.window.record(
      references.flatMap(({ condition }) => termsOf(condition)),
      snapshot.layout,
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

  fail(error: unknown): Promise<Error> {
    return queryError(this.store, this.route, error);
  }

  /** Whether a page of the statement has left the table, which a vacuum with a short grace period may have deleted. */
  async isOvertaken(): Promise<boolean> {
    const live = new Set((await this.store.log.refresh()).pages.map(({ key }) => key));
    return this.route?.pages.some(({ key }) => !live.has(key)) ?? false;
  }
}

const ATTEMPTS_MAX = 3;
/** A result that cannot be larger is not streamed from DuckDB, which would bind it twice and cost a third more. */
const WHOLE_VALUES_MAX = 2 ** 21;

/** Runs a statement to its end. */
export async function query(
  store: Store,
  sql: string,
  options: RouteOptions = {},
): Promise<Answer & { chunks: readonly ResultChunk[] }> {
  for (let attempt = 1; ; attempt++) {
    const session = await store.engine.acquire(options.signal);
    const execution = new Execution(store, session);
    try {
      const [planned, next] = await execution.plan(sql, options);
      const { schema, chunks } =
        typeof next === 'string' ? wholeOf(await run(session, next, planned.parameters)) : next;
      await execution.succeed();
      return { ...execution.answer(planned, schema), chunks };
    } catch (error) {
      options.signal?.throwIfAborted();
      const failure = await execution.fail(error);
      if (!hasCode(failure, 'TABLE_DAMAGED') || attempt === ATTEMPTS_MAX || !(await execution.isOvertaken()))
        throw failure;
    } finally {
      execution.release();
      store.engine.release(session);
    }
  }
}

/** Runs a statement as fast as its chunks are taken. The first item has no chunk, and comes even if there is no row. */
export async function* streamQuery(
  store: Store,
  sql: string,
  options: RouteOptions = {},
): AsyncGenerator<Answer & { chunk?: ResultChunk }> {
  const session = await store.engine.acquire(options.signal);
  const execution = new Execution(store, session);
  let isRunning = false;
  try {
    const [planned, next] = await execution.plan(sql, options);
    const { schema, chunks } =
      typeof next === 'string' ? await start(session, next, planned, () => streamFailure(store, sql, options)) : next;
    isRunning = true;
    const answer = execution.answer(planned, schema);
    yield answer;
    for await (const chunk of chunks) yield { ...answer, chunk };
    // However an interrupted stream ends, it must not pass for a whole one.
    options.signal?.throwIfAborted();
    isRunning = false;
    await execution.succeed();
  } catch (error) {
    options.signal?.throwIfAborted();
    throw await execution.fail(error);
  } finally {
    // Closing the connection ends a statement that was left half read, but waits for its threads unless they are stopped.
    if (isRunning) session.connection.interrupt();
    session.isDirty ||= isRunning;
    releasePages(session);
    execution.release();
    store.engine.release(session);
  }
}

async function start(session: Session, sql: string, { valuesMax, parameters }: Route, explain: () => Promise<Error>) {
  if (valuesMax <= WHOLE_VALUES_MAX) return wholeOf(await run(session, sql, parameters));
  const result = await stream(session, sql, parameters);
  return { schema: schemaOf(result), chunks: chunksOf(result, explain) };
}

function streamFailure(store: Store, sql: string, options: RouteOptions): Promise<Error> {
  options.signal?.throwIfAborted();
  const runAgain = (session: Session) =>
    failureOf(async (prefix) => {
      const again = await route(store, session, sql, options);
      return run(session, prefix + (await bindPages(store, session, again)), again.parameters);
    });
  return store.engine.withSession(runAgain, options.signal);
}
