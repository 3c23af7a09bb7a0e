import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DuckDBInstance } from '@duckdb/node-api';
import { duckdb } from './api.js';
import { Connection } from './connection.js';
import { FooterLedger } from './footer-ledger.js';
import { Session } from './session.js';
import { SHIELDING_MACROS } from './workarounds.js';

const IDLE_SESSIONS_MAX = 8;

export interface DatabaseOptions {
  /** Start-up settings for DuckDB, which override our defaults. */
  readonly settings?: Readonly<Record<string, string>>;
  /** SQL to run once after our own set-up, before any session is handed out. */
  readonly setUpSql?: string;
}

/** One in-memory DuckDB, with a pool of sessions. */
export class Database {
  readonly footers = new FooterLedger();
  private readonly instance: Promise<DuckDBInstance>;
  private readonly idle: Session[] = [];
  private readonly connecting = new Set<Promise<unknown>>();
  private isClosed = false;

  /** Starts DuckDB on another thread. A failure is left for `take` to throw. */
  constructor(options: DatabaseOptions) {
    this.instance = start(options);
    this.instance.catch(() => {});
  }

  async take(): Promise<Session> {
    const idle = this.idle.pop();
    if (idle) return idle;
    const connection = this.instance.then((instance) => instance.connect());
    this.connecting.add(connection);
    try {
      return new Session(new Connection(await connection), this.footers);
    } finally {
      this.connecting.delete(connection);
    }
  }

  giveBack(session: Session): void {
    if (session.isDirty || this.isClosed || this.idle.length >= IDLE_SESSIONS_MAX) session.connection.close();
    else this.idle.push(session);
  }

  /** A session still in use keeps DuckDB alive until it is given back. */
  async close(): Promise<void> {
    this.isClosed = true;
    for (const session of this.idle.splice(0)) session.connection.close();
    // Closing DuckDB while another thread connects to it would crash the process.
    await Promise.allSettled(this.connecting);
    (await this.instance).closeSync();
  }
}

async function start({ settings, setUpSql }: DatabaseOptions): Promise<DuckDBInstance> {
  const instance = await duckdb.DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    // The default is the working directory. DuckDB makes this folder only if a query spills, and removes it again.
    temp_directory: join(tmpdir(), `proteus-${randomUUID()}`),
    // This cache would copy each page that is read, up to the memory limit. The operating system caches them already.
    enable_external_file_cache: 'false',
    // DuckDB's allocator keeps freed memory for a second or more, in which a scan of wide rows frees gigabytes. This
    // returns it to the system before each allocation of such a size.
    allocator_bulk_deallocation_flush_threshold: '16MB',
    ...settings,
  });
  const connection = await instance.connect();
  // The machine's time zone and locale must not affect any answer.
  await connection.run(`SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian'; ${SHIELDING_MACROS}`);
  if (setUpSql) await connection.run(setUpSql);
  connection.closeSync();
  return instance;
}
