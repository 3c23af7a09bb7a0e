import { open } from 'node:fs/promises';
import { CompressionType, compressionRegistry, DataType, type RecordBatch, RecordBatchReader } from 'apache-arrow';
import { decompress as unzstd } from 'fzstd';
import lz4 from 'lz4js';
import type { Chunk } from '../../src/records/chunk.js';
import { columnChunk } from '../../src/records/column-chunk.js';
import { columnOf } from './to-columns.js';

const CHUNK_ROWS = 16_384;

export async function* arrowChunks(batches: Iterable<RecordBatch> | AsyncIterable<RecordBatch>): AsyncGenerator<Chunk> {
  let rowsBefore = 0;
  for await (const batch of batches) {
    // A column of the Null type is left out, since it says nothing about the type that its values will have.
    const columns = batch.schema.fields.flatMap(({ name, type }, at) =>
      DataType.isNull(type) ? [] : [{ name, column: columnOf(batch.data.children[at], name) }],
    );
    for (let start = 0; start < batch.numRows; start += CHUNK_ROWS) {
      yield columnChunk(columns, start, Math.min(CHUNK_ROWS, batch.numRows - start), rowsBefore);
    }
    rowsBefore += batch.numRows;
  }
}

/** Arrow reads compressed batches only with codecs that it is given. pandas and R write LZ4 by default. */
function registerCodecs(): void {
  if (!compressionRegistry.get(CompressionType.LZ4_FRAME))
    compressionRegistry.set(CompressionType.LZ4_FRAME, { decode: (bytes) => lz4.decompress(bytes) });
  if (!compressionRegistry.get(CompressionType.ZSTD))
    compressionRegistry.set(CompressionType.ZSTD, { decode: (bytes) => unzstd(bytes) });
}

export async function* arrowStreamChunks(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<Chunk> {
  registerCodecs();
  yield* arrowChunks(await RecordBatchReader.from(bytes));
}

/** Reads an Arrow file through a handle, one batch at a time. Given a stream, Arrow would load all of it. */
export async function* arrowFileChunks(path: string): AsyncGenerator<Chunk> {
  registerCodecs();
  const file = await open(path);
  try {
    yield* arrowChunks(await RecordBatchReader.from(file));
  } finally {
    await file.close();
  }
}
