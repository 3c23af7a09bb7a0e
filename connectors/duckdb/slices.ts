/**
 * DuckDB's chunks have up to 2,048 rows, however wide those are. Turning one into Arrow or text takes several times its
 * size, so a wide chunk is passed on in slices.
 */
import type { DuckDBType } from '@duckdb/node-api';
import type { DataChunk } from '@duckdb/node-bindings';
import { bindings, duckdb } from './api.js';
import { arrayItemsOf, asListType, listsOf, memberOf } from './nested-vectors.js';
import { textBytesBefore, type VectorRange } from './vectors.js';

const SLICE_BYTES_MAX = 4 * 2 ** 20;
/** The most that a value takes in its vector, without its text or items. */
export const VALUE_BYTES = 16;

/** Consecutive rows of one of DuckDB's chunks. */
export interface Slice {
  readonly chunk: DataChunk;
  /** The first row. The default is 0. */
  readonly start?: number;
  readonly rowCount: number;
}

export function columnOf({ chunk, start = 0, rowCount }: Slice, column: number): VectorRange {
  return { vector: bindings.data_chunk_get_vector(chunk, column), start, count: rowCount };
}

/** Cuts whole chunks into slices of at most `SLICE_BYTES_MAX`. A row that is larger than that is a slice by itself. */
export async function* slicesOfAll(
  chunks: AsyncIterable<Slice> | Iterable<Slice>,
  types: readonly DuckDBType[],
): AsyncGenerator<Slice> {
  for await (const chunk of chunks) yield* slicesOf(chunk, types);
}

function* slicesOf({ chunk, rowCount }: Slice, types: readonly DuckDBType[]): Generator<Slice> {
  const bytesBefore = measureRows({ chunk, rowCount }, types);
  for (let start = 0, end = 0; start < rowCount; start = end) {
    const limit = bytesBefore(start) + SLICE_BYTES_MAX;
    end = bytesBefore(rowCount) <= limit ? rowCount : start + 1;
    while (end < rowCount && bytesBefore(end + 1) <= limit) end++;
    yield { chunk, start, rowCount: end - start };
  }
}

/** About how much memory the rows take. */
export function bytesOf(slice: Slice, types: readonly DuckDBType[]): number {
  return measureRows(slice, types)(slice.rowCount);
}

/** Given a row's number, returns the bytes that all the rows before it take. */
type Measure = (row: number) => number;

function measureRows(slice: Slice, types: readonly DuckDBType[]): Measure {
  return sumOf(types.map((type, at) => measure(() => columnOf(slice, at), type)));
}

function sumOf(measures: readonly Measure[]): Measure {
  return (row) => measures.reduce((sum, each) => sum + each(row), 0);
}

/** The range is asked for only if the type's values vary in size, which spares the common columns a native call. */
function measure(rangeOf: () => VectorRange, type: DuckDBType): Measure {
  const { DuckDBTypeId: Id } = duckdb;
  switch (type.typeId) {
    case Id.VARCHAR:
    case Id.BLOB:
    case Id.BIT:
    case Id.BIGNUM:
    case Id.GEOMETRY: {
      const before = textBytesBefore(rangeOf());
      return (row) => VALUE_BYTES * row + before[row];
    }
    case Id.LIST: {
      const { items, offsets } = listsOf(rangeOf());
      const itemBytes = measure(() => items, type.valueType);
      return (row) => VALUE_BYTES * row + itemBytes(offsets[row]);
    }
    case Id.MAP:
      return measure(rangeOf, asListType(type));
    case Id.ARRAY: {
      const itemBytes = measure(() => arrayItemsOf(rangeOf(), type.length), type.valueType);
      return (row) => itemBytes(row * type.length);
    }
    case Id.STRUCT:
      return sumOf(type.entryTypes.map((member, at) => measure(() => memberOf(rangeOf(), at), member)));
    case Id.UNION:
      // A union has the vectors of a struct whose first member is the tag.
      return measure(
        rangeOf,
        new duckdb.DuckDBStructType(['', ...type.memberTags], [duckdb.UTINYINT, ...type.memberTypes]),
      );
    default:
      return (row) => VALUE_BYTES * row;
  }
}
