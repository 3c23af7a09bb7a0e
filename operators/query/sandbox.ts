import { lockedEngine } from '../../connectors/duckdb/locked-engine.js';
import type { Store } from '../store.js';
import { type Explanation, explain } from './explain.js';
import { mapPages, type PageMap } from './page-map.js';
import { streamQuery } from './query.js';
import type { RouteOptions } from './route.js';
import { scanNeedsOf } from './scan.js';
import { vetStatement } from './vet.js';

type Options = Omit<RouteOptions, 'vet'>;

/**
 * Runs the statements of strangers. It shares the table's log, filters and window, but has a locked DuckDB of its own,
 * which no statement reaches without being vetted.
 */
export class Sandbox {
  private readonly store: Store;

  private constructor(store: Store) {
    this.store = store;
  }

  static async open(store: Store, memoryBytes: number): Promise<Sandbox> {
    const engine = lockedEngine(scanNeedsOf(store), memoryBytes);
    // Started now, so that a fault shows at once and the first query does not wait.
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
