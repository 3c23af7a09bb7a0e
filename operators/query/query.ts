import { failureOf } from '../../connectors/duckdb/engine.js';
import type { ResultChunk } from '../../connectors/duckdb/results.js';
import { hasCode } from '../../src/errors.js';
import type { Queryable } from '../parts.js';
import { type Answer, Execution } from './execution.js';
import type { RouteOptions } from './route.js';

export type { Answer, QueryStats } from './execution.js';

/** How many times a statement is tried if vacuum keeps deleting its pages while it runs. */
const ATTEMPTS_MAX = 3;

/** Runs a statement to its end. */
export async function query(
  store: Queryable,
  sql: string,
  options: RouteOptions = {},
): Promise<Answer & { chunks: readonly ResultChunk[] }> {
  const [execution, answered] = await begin(store, options, async (attempt) => {
    const { schema, chunks } = await attempt.run(sql);
    await attempt.succeed();
    return { ...attempt.answer(schema), chunks };
  });
  await execution.close();
  return answered;
}

/**
 * Runs a statement as fast as its chunks are taken. The first item has no chunk, and comes even if there is no row.
 * A chunk's values can be read only until the next item is asked for.
 */
export async function* streamQuery(
  store: Queryable,
  sql: string,
  options: RouteOptions = {},
): AsyncGenerator<Answer & { chunk?: ResultChunk }> {
  const findCause = () => streamFailure(store, sql, options);
  const [execution, { schema, chunks }] = await begin(store, options, (attempt) => attempt.stream(sql, findCause));
  try {
    const answer = execution.answer(schema);
    yield answer;
    for await (const chunk of chunks) yield { ...answer, chunk };
    // An interrupted stream may end without an error, and must not be mistaken for a complete result.
    options.signal?.throwIfAborted();
    await execution.succeed();
  } catch (error) {
    throw await execution.fail(error);
  } finally {
    await execution.close();
  }
}

/**
 * Runs `task`, the part of a statement that comes before its caller sees any row. It tries again if the statement was
 * interrupted to free a thread, or if vacuum deleted its pages. The caller must close the returned execution.
 */
async function begin<Result>(
  store: Queryable,
  options: RouteOptions,
  task: (execution: Execution) => Promise<Result>,
): Promise<[Execution, Result]> {
  let isSlow = false;
  for (let attempt = 1; ; ) {
    const execution: Execution = new Execution(store, await store.engine.acquire(options.signal), options, isSlow);
    try {
      return [execution, await task(execution)];
    } catch (error) {
      try {
        if (execution.wasEvicted) isSlow = true;
        else await throwUnlessOvertaken(execution, error, attempt++);
      } finally {
        await execution.close();
      }
    }
  }
}

async function throwUnlessOvertaken(execution: Execution, error: unknown, attempt: number): Promise<void> {
  const failure = await execution.fail(error);
  if (!hasCode(failure, 'TABLE_DAMAGED') || attempt === ATTEMPTS_MAX || !(await execution.isOvertaken())) throw failure;
}

/** Runs a statement again to learn why its stream failed, because a DuckDB stream does not report the cause. */
function streamFailure(store: Queryable, sql: string, options: RouteOptions): Promise<Error> {
  options.signal?.throwIfAborted();
  return failureOf(async (prefix) => {
    const [execution] = await begin(store, options, (attempt) => attempt.run(sql, prefix));
    await execution.close();
  });
}
