import type { DuckDBDataChunk, DuckDBPreparedStatement, DuckDBResult } from '@duckdb/node-api';
import { duckdb } from './api.js';
import type { Connection } from './connection.js';
import { BALLAST_BYTES_MIN, reportNativeMemory } from './native-memory.js';
import { VALUE_BYTES } from './slices.js';

/** DuckDB's own default for how far a stream is computed ahead of its reader. */
export const STREAM_BUFFER_BYTES = 1_000_000;
/** Any chunk overfills a buffer this small, so DuckDB stays only one or two chunks ahead. */
const STREAM_BUFFER_BYTES_MIN = 16;
const BUFFERED_TEXT_BYTES_MAX = 16 * 2 ** 20;

const FIXED_WIDTH =
  /^(BOOLEAN|U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL|DATE|TIME.*|INTERVAL|UUID|ENUM)$/;

/**
 * The size of DuckDB's buffer for this result, which is smaller when texts are long. DuckDB counts any text as 16
 * bytes, so its default would hold 62,500 of them. A small buffer costs speed, as DuckDB's threads wait more often.
 */
export function bufferBytesFor(statement: DuckDBPreparedStatement, longestTextBytes: number): number {
  const isFixed = (at: number) => FIXED_WIDTH.test(duckdb.DuckDBTypeId[statement.columnTypeId(at)]);
  if (Array.from({ length: statement.columnCount }, (_, at) => at).every(isFixed)) return STREAM_BUFFER_BYTES;
  const fitting = Math.floor((BUFFERED_TEXT_BYTES_MAX / longestTextBytes) * VALUE_BYTES);
  return Math.max(STREAM_BUFFER_BYTES_MIN, Math.min(STREAM_BUFFER_BYTES, fitting));
}

/** A result that DuckDB computes only as fast as its chunks are taken. */
export class ChunkStream {
  readonly result: DuckDBResult;
  private readonly connection: Connection;
  private current: DuckDBDataChunk | undefined;
  private hasEnded = false;

  constructor(connection: Connection, result: DuckDBResult) {
    this.connection = connection;
    this.result = result;
  }

  /** The next chunk, or undefined at the end. The chunk before it is emptied, and must not be read any more. */
  async next(): Promise<DuckDBDataChunk | undefined> {
    // Otherwise only the garbage collector frees a chunk's text and lists, and it does not know their size.
    this.current?.reset();
    this.current = undefined;
    const chunk = await this.connection.withThread(() => this.result.fetchChunk());
    if (chunk && chunk.rowCount > 0) this.current = chunk;
    else this.hasEnded = true;
    return this.current;
  }

  /** DuckDB's Node API ends a stream that fails half-way as if it were complete. Only the result's type shows it. */
  get hasFailed(): boolean {
    return this.result.returnType === duckdb.ResultReturnType.INVALID;
  }

  /**
   * Stops the statement, and frees its memory and files. Closing the connection would not: the result keeps the
   * statement alive until the garbage collector finds it.
   */
  async close(): Promise<void> {
    if (this.hasEnded) return;
    const stopInterrupting = this.connection.interrupt();
    try {
      while (await this.next());
      // Chunks that DuckDB computed ahead may stay in the result, out of our reach.
      reportNativeMemory(this.result, BALLAST_BYTES_MIN);
    } finally {
      stopInterrupting();
    }
  }
}
