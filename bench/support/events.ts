/** Generates the benchmarks' events. Their times are in order, and every other column is spread over all pages. */

import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { createTable, type Table, type TableDefinitionInput } from '../../app/index.js';
import { quoteText } from '../../src/sql/quoting.js';

export const COLUMNS = {
  ts: 'timestamp',
  order_id: 'int64',
  device: 'string',
  trace: 'string',
  price: 'decimal(18,2)',
  latency: 'int32',
};

export const START_MS = Date.UTC(2026, 0, 1);
/** The mean time between events, and the mean distance between their ids. */
export const EVENT_GAP_MS = 43.2;
export const ID_GAP = 1000;
export const DEVICE_COUNT = 200_000;

/** Opens DuckDB with the settings that its users would choose for many small files. */
export async function plainDuckDb(): Promise<DuckDBConnection> {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  await connection.run("SET parquet_metadata_cache = true; SET TimeZone = 'UTC'");
  return connection;
}

function eventsSql(rowCount: number, seed: number): string {
  const random = (stream: number) => `hash(n + ${(seed * 16 + stream) * 2 ** 32})`;
  const gapMicros = EVENT_GAP_MS * 1000;
  return `SELECT
    make_timestamptz(${START_MS * 1000} + n * ${gapMicros} + (${random(0)} % ${gapMicros})::BIGINT) AS ts,
    (${random(1)} % ${rowCount * ID_GAP})::BIGINT AS order_id,
    'device-' || ${random(2)} % ${DEVICE_COUNT} AS device,
    printf('%016x', ${random(3)}) AS trace,
    (${random(4)} % 100000 / 100)::DECIMAL(18,2) AS price,
    (-40 * ln((${random(5)} % 1000000 + 1) / 1000001))::INTEGER AS latency
  FROM range(${rowCount}) AS numbers(n)`;
}

export function definitionWith(indexes: string[][], pageRows: number): TableDefinitionInput {
  return { time: 'ts', columns: COLUMNS, indexes, page: { rows: pageRows } };
}

export async function writeEvents(
  path: string,
  format: 'parquet' | 'json',
  rowCount: number,
  seed: number,
): Promise<void> {
  const duckdb = await plainDuckDb();
  await duckdb.run(`COPY (${eventsSql(rowCount, seed)}) TO ${quoteText(path)} (FORMAT ${format})`);
  duckdb.closeSync();
}

export interface TableSpec {
  readonly pages: number;
  readonly pageRows: number;
  readonly indexes: string[][];
  readonly seed: number;
}

export async function buildTable(location: string, { pages, pageRows, indexes, seed }: TableSpec): Promise<Table> {
  const input = join(location, '..', 'events.parquet');
  await writeEvents(input, 'parquet', pages * pageRows, seed);
  const table = await createTable(location, definitionWith(indexes, pageRows));
  await table.ingest(input);
  await rm(input);
  return table;
}
