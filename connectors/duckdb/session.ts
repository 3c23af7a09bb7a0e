import type { DuckDBPreparedStatement } from '@duckdb/node-api';
import type { Page } from '../../src/page.js';
import type { Snapshot } from '../../src/snapshot.js';
import type { Connection } from './connection.js';
import type { FooterLedger } from './footer-ledger.js';

/** One connection, used by one task at a time. */
export class Session {
  readonly connection: Connection;
  /** Set by a task that leaves state behind, such as a table or a transaction, until it has cleared that. */
  isDirty = false;
  private isOptimizerOff = false;
  private readonly footers: FooterLedger;
  private readonly statements = new Map<string, DuckDBPreparedStatement>();

  constructor(connection: Connection, footers: FooterLedger) {
    this.connection = connection;
    this.footers = footers;
  }

  /** Once the signal aborts, stops every statement of this session, until the returned function is called. */
  obey(signal: AbortSignal): () => void {
    let stopInterrupting: (() => void) | undefined;
    const interrupt = () => {
      stopInterrupting = this.connection.interrupt();
    };
    if (signal.aborted) interrupt();
    else signal.addEventListener('abort', interrupt);
    return () => {
      signal.removeEventListener('abort', interrupt);
      stopInterrupting?.();
    };
  }

  /** Runs SQL inside a transaction, which it begins if need be, so that `clearUp` undoes what the SQL creates. */
  async runTemporarily(sql: string): Promise<void> {
    const begin = this.isDirty ? '' : 'BEGIN; ';
    this.isDirty = true;
    await this.connection.run(begin + sql);
  }

  /** Turns DuckDB's optimizer off until `clearUp`. */
  disableOptimizer(): Promise<void> {
    this.isOptimizerOff = true;
    return this.runTemporarily('PRAGMA disable_optimizer');
  }

  async clearUp(): Promise<void> {
    if (!this.isDirty) return;
    await this.connection.run(this.isOptimizerOff ? 'ROLLBACK; PRAGMA enable_optimizer' : 'ROLLBACK');
    this.isDirty = this.isOptimizerOff = false;
  }

  useTimeZone(name: string): Promise<void> {
    return this.connection.set('TimeZone', name);
  }

  /** Lets the next statements, which scan these pages, use DuckDB's cache of footers. The files must never change. */
  cacheFooters(table: object, pages: readonly Page[], snapshot: Snapshot): Promise<void> {
    this.footers.add(table, pages, snapshot);
    return this.connection.set('parquet_metadata_cache', 'true');
  }

  /** Makes the next statements read each footer from its file, and keep none. */
  cacheNoFooters(): Promise<void> {
    return this.connection.set('parquet_metadata_cache', 'false');
  }

  /** Runs one of our own fixed statements that maps a text to a text. */
  transformText(sql: string, text: string): Promise<string> {
    return this.connection.withThread(async () => {
      const statement = this.statements.get(sql) ?? (await this.connection.prepare(sql));
      this.statements.set(sql, statement);
      statement.bindVarchar(1, text);
      return String((await statement.run()).getChunk(0).getColumnVector(0).getItem(0));
    });
  }
}
