import type { ColumnSpec } from '../../schemas/column-types.js';
import { allocateColumn, type Column, type Rows } from '../../src/columns/column.js';
import { gather } from '../../src/columns/gather.js';
import type { Page } from '../../src/snapshot.js';
import { quoteFile, quoteName, quoteText, sqlType } from '../../src/sql.js';
import type { Hold } from '../../src/storage.js';
import { bindings, duckdb, VECTOR_SIZE } from './api.js';
import { memoryType, storedType } from './column-types.js';
import type { Engine, Session } from './engine.js';
import { readColumn, VectorWriter } from './vectors.js';

/** Level 1 writes a quarter faster than the default, 3, and event data comes out no larger. */
const COPY_OPTIONS = 'FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, USE_TMP_FILE false';

/** DuckDB's Bloom filters tell -0 from 0, so `x = 0` would miss rows. Its dictionaries do not, so they would alter some. */
function optionsFor(rows: Rows): string {
  return `${COPY_OPTIONS}, WRITE_BLOOM_FILTER false${rows.columns.some(hasNegativeZero) ? ', DICTIONARY_SIZE_LIMIT 0' : ''}`;
}

function hasNegativeZero({ type, words }: Column): boolean {
  if (type !== 'float64') return false;
  for (let at = 0; at < words.length; at += 2) if (words[at + 1] === 0x8000_0000 && words[at] === 0) return true;
  return false;
}

export function writePage(engine: Engine, path: string, specs: readonly ColumnSpec[], rows: Rows): Promise<void> {
  return engine.withSession(async (session) => {
    const { connection } = session;
    session.isDirty = true;
    await connection.run(`CREATE TEMP TABLE staged (${specs.map(({ type }, at) => `c${at} ${memoryType(type)}`)})`);
    await stage(session, rows);
    const columns = specs.map(({ name, type }, at) => `c${at}::${storedType(type)} AS ${quoteName(name)}`);
    await connection.run(
      `COPY (SELECT ${columns.map((column) => `staged.${column}`)} FROM staged) TO ${quoteText(path)} (${optionsFor(rows)}); DROP TABLE staged`,
    );
    session.isDirty = false;
  });
}

async function stage({ connection }: Session, rows: Rows): Promise<void> {
  const appender = await connection.createAppender('staged');
  const chunk = duckdb.DuckDBDataChunk.create(rows.columns.map((_, at) => appender.columnType(at)));
  const writer = new VectorWriter();
  for (let start = 0; start < rows.count; start += VECTOR_SIZE) {
    const count = Math.min(VECTOR_SIZE, rows.count - start);
    chunk.rowCount = count;
    for (const [at, column] of rows.columns.entries())
      writer.write(bindings.data_chunk_get_vector(chunk.chunk, at), column, start, count);
    appender.appendDataChunk(chunk);
    chunk.reset();
    writer.reset();
  }
  appender.closeSync();
}

/** How a statement gets at a table's pages. */
export interface PageReader {
  /** Makes the pages readable, and returns what writes a SELECT of the columns over any of them. */
  open(columns: readonly ColumnSpec[], pages: readonly Page[], hold?: Hold): Promise<(some: readonly Page[]) => string>;
}

/** A SELECT of these columns over these pages. Unless `areComplete`, some of the pages may lack some columns. */
export function scanSql(specs: readonly ColumnSpec[], paths: readonly string[], areComplete: boolean): string {
  if (paths.length === 0)
    return `SELECT ${specs.map(({ name, type }) => `NULL::${sqlType(type)} AS ${quoteName(name)}`)} WHERE false`;
  const columns = specs.map(({ name, type }) =>
    storedType(type) === sqlType(type) ? quoteName(name) : `${quoteName(name)}::${sqlType(type)} AS ${quoteName(name)}`,
  );
  const describe = ({ name, type }: ColumnSpec) =>
    `${quoteText(name)}: {name: ${quoteText(name)}, type: '${storedType(type)}', default_value: NULL}`;
  const schema = areComplete ? '' : `, schema = MAP {${specs.map(describe)}}`;
  // A folder named like `id=5` anywhere in the path would otherwise override that column.
  return `SELECT ${columns} FROM read_parquet([${paths.map(quoteFile)}], hive_partitioning = false${schema})`;
}

/** Some columns of some pages, whole and in order. */
export function readPages(engine: Engine, paths: readonly string[], specs: readonly ColumnSpec[]): Promise<Rows> {
  return readRows(engine, scanSql(specs, paths, false), specs);
}

/** These columns of a SELECT. */
export function readRows(engine: Engine, select: string, specs: readonly ColumnSpec[]): Promise<Rows> {
  return engine.withSession(async ({ connection }) => {
    const columns = specs.map(({ name, type }) => `${quoteName(name)}::${memoryType(type)}`);
    const result = await connection.run(`SELECT ${columns} FROM (${select})`);
    const empty: Rows = { count: 0, columns: specs.map(({ type }) => allocateColumn(type, 0)) };
    const parts = Array.from({ length: result.chunkCount }, (_, at): Rows => {
      const { chunk, rowCount: count } = result.getChunk(at);
      return {
        count,
        columns: specs.map(({ type }, column) =>
          readColumn(bindings.data_chunk_get_vector(chunk, column), type, count),
        ),
      };
    });
    return gather([empty, ...parts].map((rows) => ({ rows, start: 0, end: rows.count })));
  });
}
