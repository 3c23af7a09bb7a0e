import { lockedEngine } from '../../connectors/duckdb/locked-engine.js';
import type { Queryable } from '../parts.js';
import { type Explanation, explain } from './explain.js';
import { mapPages, type PageMap } from './page-map.js';
import { streamQuery } from './query.js';
import type { RouteOptions } from './route.js';
import { vetStatement } from './vet.js';

type Options = Omit<RouteOptions, 'vet'>;

/**
 * Runs untrusted statements. It shares the table's log, filters and query history, but has its own DuckDB with locked
 * settings. Each statement must pass `vetStatement` before it runs.
 */
export class Sandbox {
  private readonly store: Queryable;

  private constructor(store: Queryable) {
    this.store = store;
  }

  static async open(store: Queryable, memoryBytes: number): Promise<Sandbox> {
    const engine = lockedEngine(store.pages.folder, memoryBytes);
    // Start DuckDB now, so that a fault shows at once and the first query does not wait.
    engine.release(await engine.acquire());
    return new Sandbox({ ...store, engine });
  }

  stream(sql: string, options: Options): ReturnType<typeof streamQuery> {
    return streamQuery(this.store, sql, { ...options, vet: vetStatement });
  }

  explain(sql: string, options: Options): Promise<Explanation> {
    return explain(this.store, sql, { ...options, vet: vetStatement });
  }

  mapPages(sql: string, options: Options): Promise<PageMap> {
    return mapPages(this.store, sql, { ...options, vet: vetStatement });
  }

  close(): Promise<void> {
    return this.store.engine.close();
  }
}
