/**
 * A running statement occupies one of Node's worker threads, which also do all writing of files. If statements could
 * take them all, ingest would wait for the slowest of them.
 */
import { ProteusError } from '../../src/errors.js';

const QUERIES_DEFAULT = 8;
const THREADS_KEPT_FREE = 2;
const NODE_THREADS_DEFAULT = 4;

export function queriesAtOnce(wanted: number | undefined): number {
  const threads = Number(process.env.UV_THREADPOOL_SIZE) || NODE_THREADS_DEFAULT;
  const room = threads - THREADS_KEPT_FREE;
  const queries = wanted ?? Math.max(1, Math.min(QUERIES_DEFAULT, room));
  if (queries <= room) return queries;
  throw new ProteusError(
    'INVALID_ARGUMENT',
    `Node has ${threads} worker threads, too few for ${queries} queries at once. Set UV_THREADPOOL_SIZE to ${queries + THREADS_KEPT_FREE} or more.`,
  );
}
