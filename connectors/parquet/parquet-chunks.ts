import type { DuckDBType } from '@duckdb/node-api';
import { heldBytes, type Rows } from '../../src/columns/column.js';
import { gather } from '../../src/columns/gather.js';
import { ProteusError } from '../../src/errors.js';
import { CHUNK_BYTES, type Chunk } from '../../src/records/chunk.js';
import { columnChunk } from '../../src/records/column-chunk.js';
import { quoteFile, quoteName, quoteText } from '../../src/sql/quoting.js';
import { typeInfo } from '../../src/types/types.js';
import { bindings, duckdb } from '../duckdb/api.js';
import { naturalType } from '../duckdb/column-types.js';
import { chunksOf, type Engine, failureOf, type Session } from '../duckdb/engine.js';
import { readColumn } from '../duckdb/vectors.js';

/** Reads the rows of any Parquet file in order. It reports to `onRows` what share of them it has read. */
export async function* parquetChunks(
  engine: Engine,
  path: string,
  onRows: (share: number) => void,
): AsyncGenerator<Chunk> {
  const session = await engine.acquire();
  // A dirty session is closed on release. That ends an unfinished stream, which would keep the file open.
  session.isDirty = true;
  try {
    const { connection } = session;
    await session.useTimeZone('UTC');
    // DuckDB's cache of footers is turned off, since an input file may have been rewritten since it was last read.
    await connection.run('SET SESSION parquet_metadata_cache = false');
    await refuseWideDecimals(session, path);
    const file = `read_parquet(${quoteFile(path)}, hive_partitioning = false)`;
    const [[total]] = await (await connection.run(`SELECT count(*) FROM ${file}`)).getRows();
    const empty = await connection.run(`FROM ${file} LIMIT 0`);
    const fields = empty.columnNames().map((name, at) => fieldOf(name, empty.columnType(at)));
    const sql = `SELECT ${fields.map(({ sql }) => sql)} FROM ${file}`;

    let rowsBefore = 0;
    let parts: Rows[] = [];
    const take = (): Chunk => {
      const { count, columns } = gather(parts.map((rows) => ({ rows, start: 0, end: rows.count })));
      const named = fields.map(({ name, isWallClock }, at) => ({ name, column: { ...columns[at], isWallClock } }));
      [rowsBefore, parts] = [rowsBefore + count, []];
      onRows(rowsBefore / Number(total));
      return columnChunk(named, 0, count, rowsBefore - count);
    };
    for await (const { chunk, rowCount } of chunksOf(await connection.stream(sql), () =>
      failureOf((prefix) => connection.run(prefix + sql)),
    )) {
      parts.push({
        count: rowCount,
        columns: fields.map(({ type }, at) => readColumn(bindings.data_chunk_get_vector(chunk, at), type, rowCount)),
      });
      if (parts.flatMap(({ columns }) => columns).reduce((sum, column) => sum + heldBytes(column), 0) >= CHUNK_BYTES)
        yield take();
    }
    if (parts.length > 0) yield take();
  } finally {
    engine.release(session);
  }
}

/** DuckDB reads a decimal of over 38 digits as a double, which is rounded or plain wrong. */
async function refuseWideDecimals({ connection }: Session, path: string): Promise<void> {
  const sql = `SELECT name, precision FROM parquet_schema(${quoteFile(path)}) WHERE precision > 38 LIMIT 1`;
  for (const [name, precision] of await (await connection.run(sql)).getRows())
    throw new ProteusError(
      'INVALID_INPUT',
      `The Parquet field "${name}" is a decimal of ${precision} digits, and no more than 38 can be read exactly. Nothing was stored. Cast it to text or to a narrower decimal, or write the file as Arrow, whose wide decimals are kept as text.`,
    );
}

function fieldOf(name: string, found: DuckDBType) {
  const type = naturalType(found);
  const isWallClock = type === 'timestamp' && found.typeId !== duckdb.DuckDBTypeId.TIMESTAMP_TZ;
  let sql = `${quoteName(name)}::${isWallClock ? 'TIMESTAMP' : typeInfo(type).memorySql}`;
  if (type === 'json' && found.alias !== 'JSON') sql = jsonSql(quoteName(name), found, 0);
  return { name, type, isWallClock, sql };
}

/** A nested value as JSON text. `to_json` alone would pass decimals through a double and write NaN bare. */
function jsonSql(value: string, type: DuckDBType, depth: number): string {
  const { DuckDBTypeId: Id } = duckdb;
  const item = `item${depth}`;
  const member = (sql: string, memberType: DuckDBType) => `coalesce(${jsonSql(sql, memberType, depth + 1)}, 'null')`;
  const joined = (list: string, each: string) =>
    `coalesce(array_to_string(list_transform(${list}, lambda ${item}: ${each}), ','), '')`;
  const unlessNull = (sql: string) => `CASE WHEN ${value} IS NOT NULL THEN ${sql} END`;
  switch (type.typeId) {
    case Id.LIST:
    case Id.ARRAY:
      return unlessNull(`'[' || ${joined(value, member(item, type.valueType))} || ']'`);
    case Id.MAP:
      return unlessNull(
        `'{' || ${joined(`map_entries(${value})`, `to_json(${item}.key::VARCHAR) || ':' || ${member(`${item}.value`, type.valueType)}`)} || '}'`,
      );
    case Id.STRUCT: {
      const members = type.entryNames.map(
        (name, at) =>
          `${quoteText(`${JSON.stringify(name)}:`)} || ${member(`struct_extract_at(${value}, ${at + 1})`, type.entryTypes[at])}`,
      );
      return unlessNull(`'{' || concat_ws(',', ${members}) || '}'`);
    }
    case Id.DECIMAL:
      return `regexp_replace(${value}::VARCHAR, '^(-?)\\.', '\\10.')`;
    case Id.FLOAT:
    case Id.DOUBLE:
      return `CASE WHEN isfinite(${value}) THEN to_json(${value})::VARCHAR ELSE '"' || to_json(${value}) || '"' END`;
    case Id.BLOB:
      return `to_json(to_base64(${value}))::VARCHAR`;
    case Id.VARIANT:
      return `${value}::JSON::VARCHAR`;
    default:
      return `to_json(${value})::VARCHAR`;
  }
}
