/** What all the open tables of a process share: one DuckDB, the worker threads, and the memory for filters. */

import { Engine } from '../../connectors/duckdb/engine.js';
import { ProteusError } from '../../src/errors.js';
import { FilterMemory } from '../filters/filter-cache.js';
import { Threads } from './threads.js';

/** A table that sets a limit gets its own DuckDB or filter memory, because a shared one could not enforce it. */
export interface MemoryLimits {
  /** The most memory for this table's loaded filters. Tables that leave it out share 512 MiB. */
  readonly filterCacheBytes?: number;
  /**
   * The most memory for this table's sorts, joins and groups, which spill to disk beyond it. Tables that leave it out
   * share 80% of the machine's memory.
   */
  readonly queryMemoryBytes?: number;
}

export interface Runtime {
  readonly engine: Engine;
  readonly threads: Threads;
  readonly filterMemory: FilterMemory;
  /** Ends one table's use of the runtime, which stops when no table uses it. A second call does nothing. */
  release(): Promise<void>;
}

/** The tables that use the shared runtime. Each is told if a worker thread fails. */
const users = new Set<{ readonly warn: (message: string) => void }>();
let shared: Omit<Runtime, 'release'> | undefined;

/** DuckDB and the threads start on first use, so this is cheap. */
export function acquireRuntime(limits: MemoryLimits, warn: (message: string) => void): Runtime {
  checkLimits(limits);
  const { filterCacheBytes, queryMemoryBytes } = limits;
  shared ??= { engine: new Engine(), threads: new Threads(warnAll), filterMemory: new FilterMemory() };
  const [{ engine, threads, filterMemory }, user] = [shared, { warn }];
  users.add(user);
  const ownEngine = queryMemoryBytes ? new Engine({ settings: { memory_limit: `${queryMemoryBytes}B` } }) : undefined;
  return {
    engine: ownEngine ?? engine,
    threads,
    filterMemory: filterCacheBytes === undefined ? filterMemory : new FilterMemory(filterCacheBytes),
    async release() {
      if (!users.delete(user)) return;
      const isLast = users.size === 0;
      if (isLast) shared = undefined;
      await Promise.all([ownEngine?.close(), isLast && threads.stop(), isLast && engine.close()]);
    },
  };
}

function warnAll(message: string): void {
  for (const { warn } of users) warn(message);
}

function checkLimits({ filterCacheBytes, queryMemoryBytes }: MemoryLimits): void {
  if (filterCacheBytes !== undefined && !(filterCacheBytes >= 0))
    throw new ProteusError('INVALID_ARGUMENT', 'filterCacheBytes must be a number of bytes, 0 or more.');
  if (queryMemoryBytes !== undefined && !(Number.isSafeInteger(queryMemoryBytes) && queryMemoryBytes >= 2 ** 26))
    throw new ProteusError('INVALID_ARGUMENT', 'queryMemoryBytes must be a whole number of bytes, 64 MiB or more.');
}
