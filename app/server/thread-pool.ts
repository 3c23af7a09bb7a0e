/**
 * Limits the running statements to what Node's thread pool can serve. Each occupies a thread, and a few threads are
 * reserved for short calls. Any further statement would count as running, and time out, while it waits for a thread.
 */
import { nodeThreadCount, THREADS_KEPT_FROM_SLOW_CALLS } from '../../connectors/duckdb/thread-share.js';
import { ProteusError } from '../../src/errors.js';

const QUERIES_DEFAULT = 8;

export function queriesAtOnce(wanted: number | undefined): number {
  const threads = nodeThreadCount();
  const room = threads - THREADS_KEPT_FROM_SLOW_CALLS;
  const queries = wanted ?? Math.max(1, Math.min(QUERIES_DEFAULT, room));
  if (queries <= room) return queries;
  throw new ProteusError(
    'INVALID_ARGUMENT',
    `Node has ${threads} worker threads, too few for ${queries} queries at once. Set UV_THREADPOOL_SIZE to ${queries + THREADS_KEPT_FROM_SLOW_CALLS} or more.`,
  );
}
