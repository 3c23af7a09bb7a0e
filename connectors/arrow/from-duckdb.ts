/** DuckDB's chunks as Arrow batches. Most vectors have Arrow's layout already and are copied whole. */
import type { DuckDBType } from '@duckdb/node-api';
import * as arrow from 'apache-arrow';
import { duckdb } from '../duckdb/api.js';
import { arrayItemsOf, listsOf, memberOf } from '../duckdb/nested-vectors.js';
import { leafValues, memberNames, type ResultChunk, type ResultSchema, withVectors } from '../duckdb/results.js';
import { columnOf } from '../duckdb/slices.js';
import { readData, readStrings, readValidity, type VectorRange, viewWords } from '../duckdb/vectors.js';

const { DuckDBTypeId: Id } = duckdb;

/** The types that DuckDB and Arrow lay out alike, each with Arrow's type and the bytes that a value takes. */
const SAME_LAYOUT: Partial<Record<DuckDBType['typeId'], readonly [arrow.DataType, number]>> = {
  [Id.TINYINT]: [new arrow.Int8(), 1],
  [Id.SMALLINT]: [new arrow.Int16(), 2],
  [Id.INTEGER]: [new arrow.Int32(), 4],
  [Id.BIGINT]: [new arrow.Int64(), 8],
  [Id.UTINYINT]: [new arrow.Uint8(), 1],
  [Id.USMALLINT]: [new arrow.Uint16(), 2],
  [Id.UINTEGER]: [new arrow.Uint32(), 4],
  [Id.UBIGINT]: [new arrow.Uint64(), 8],
  [Id.HUGEINT]: [new arrow.Decimal(0, 38, 128), 16],
  [Id.FLOAT]: [new arrow.Float32(), 4],
  [Id.DOUBLE]: [new arrow.Float64(), 8],
  [Id.DATE]: [new arrow.DateDay(), 4],
  [Id.TIME]: [new arrow.TimeMicrosecond(), 8],
  [Id.TIMESTAMP]: [new arrow.TimestampMicrosecond(), 8],
  [Id.TIMESTAMP_S]: [new arrow.TimestampSecond(), 8],
  [Id.TIMESTAMP_MS]: [new arrow.TimestampMillisecond(), 8],
  [Id.TIMESTAMP_NS]: [new arrow.TimestampNanosecond(), 8],
};

type Buffers = [offsets?: Int32Array, values?: ArrayBufferView];

interface Converter {
  readonly type: arrow.DataType;
  read(range: VectorRange, validity: Uint8Array | undefined): { buffers: Buffers; children?: arrow.Data[] };
}

export class ArrowConverter {
  readonly schema: arrow.Schema;
  private readonly types: readonly DuckDBType[];
  private readonly converters: readonly Converter[];

  constructor({ columns, types }: ResultSchema, timeZone: string) {
    this.types = types;
    this.converters = types.map((type) => converterFor(type, timeZone));
    this.schema = new arrow.Schema(
      columns.map(({ name }, at) => new arrow.Field(name, this.converters[at].type, true)),
    );
  }

  batchOf(rows: ResultChunk): arrow.RecordBatch {
    const slice = withVectors(rows, this.types);
    const length = slice.rowCount;
    const children = this.converters.map((converter, at) => dataOf(converter, columnOf(slice, at)));
    return new arrow.RecordBatch(
      this.schema,
      arrow.makeData({ type: new arrow.Struct(this.schema.fields), length, nullCount: 0, children }),
    );
  }

  tableOf(chunks: readonly ResultChunk[]): arrow.Table {
    return new arrow.Table(
      this.schema,
      chunks.map((chunk) => this.batchOf(chunk)),
    );
  }
}

function dataOf({ type, read }: Converter, range: VectorRange): arrow.Data {
  const validity = readValidity(range);
  const { buffers, children } = read(range, validity);
  const [offsets, values] = buffers;
  const nullCount = validity ? -1 : 0;
  return new arrow.Data(type, 0, range.count, nullCount, [offsets, values, validity ?? new Uint8Array()], children);
}

function converterFor(type: DuckDBType, timeZone: string): Converter {
  const same =
    type.typeId === Id.TIMESTAMP_TZ
      ? ([new arrow.TimestampMicrosecond(timeZone), 8] as const)
      : SAME_LAYOUT[type.typeId];
  if (same)
    return {
      type: same[0],
      read: (range) => ({ buffers: [undefined, new same[0].ArrayType(readData(range, same[1]).buffer)] }),
    };
  switch (type.typeId) {
    case Id.BOOLEAN:
      return {
        type: new arrow.Bool(),
        read: (range) => ({ buffers: [undefined, arrow.util.packBools(readData(range, 1))] }),
      };
    case Id.VARCHAR:
    case Id.BLOB:
      return { type: type.typeId === Id.BLOB ? new arrow.Binary() : new arrow.Utf8(), read: readText };
    case Id.DECIMAL:
      return {
        type: new arrow.Decimal(type.scale, type.width, 128),
        read: (range) => ({ buffers: [undefined, readDecimals(range, type.width)] }),
      };
    case Id.INTERVAL:
      return { type: new arrow.IntervalMonthDayNano(), read: readIntervals };
    case Id.STRUCT:
      return structConverter(memberNames(type), type.entryTypes, timeZone);
    case Id.LIST:
      return listConverter(converterFor(type.valueType, timeZone));
    case Id.MAP:
      return listConverter(structConverter(['key', 'value'], [type.keyType, type.valueType], timeZone));
    case Id.ARRAY:
      return arrayConverter(converterFor(type.valueType, timeZone), type.length);
    default:
      return printedConverter(type);
  }
}

const readText: Converter['read'] = (range, validity) => {
  const { offsets, bytes } = readStrings(range, validity);
  return { buffers: [new Int32Array(offsets.buffer), new Uint8Array(bytes.buffer, 0, bytes.length)] };
};

/** DuckDB keeps a decimal in the narrowest integer that holds its digits; Arrow always in 128 bits. */
function readDecimals(range: VectorRange, digits: number): Uint32Array {
  const { count } = range;
  if (digits > 18) return new Uint32Array(readData(range, 16).buffer);
  const words = digits > 9 ? 2 : 1;
  const source = digits > 4 ? viewWords(range, 4 * words) : new Int16Array(readData(range, 2).buffer);
  const target = new Uint32Array(4 * count);
  for (let row = 0; row < count; row++) {
    const sign = source[row * words + words - 1] >> 31;
    target[4 * row] = source[row * words];
    target[4 * row + 1] = words === 2 ? source[2 * row + 1] : sign;
    target[4 * row + 2] = target[4 * row + 3] = sign;
  }
  return target;
}

/** An interval is months, days and a time. The time is in microseconds in DuckDB, and in nanoseconds in Arrow. */
const readIntervals: Converter['read'] = (range) => {
  const { buffer } = readData(range, 16);
  const halves = new BigInt64Array(buffer);
  for (let row = 0; row < range.count; row++) halves[2 * row + 1] *= 1000n;
  return { buffers: [undefined, new Int32Array(buffer)] };
};

function structConverter(names: readonly string[], types: readonly DuckDBType[], timeZone: string): Converter {
  const members = types.map((type) => converterFor(type, timeZone));
  return {
    type: new arrow.Struct(members.map(({ type }, at) => new arrow.Field(names[at], type, true))),
    read: (range) => ({ buffers: [], children: members.map((member, at) => dataOf(member, memberOf(range, at))) }),
  };
}

function listConverter(item: Converter): Converter {
  return {
    type: new arrow.List(new arrow.Field('item', item.type, true)),
    read(range) {
      const { items, offsets } = listsOf(range);
      return { buffers: [offsets], children: [dataOf(item, items)] };
    },
  };
}

function arrayConverter(item: Converter, size: number): Converter {
  return {
    type: new arrow.FixedSizeList(size, new arrow.Field('item', item.type, true)),
    read: (range) => ({ buffers: [], children: [dataOf(item, arrayItemsOf(range, size))] }),
  };
}

/** UUIDs, enums and other types that Arrow lacks become their text. */
function printedConverter(type: DuckDBType): Converter {
  return {
    type: new arrow.Utf8(),
    read(range) {
      const texts = leafValues(range, type).map((value) => Buffer.from(value === null ? '' : String(value)));
      const offsets = new Int32Array(range.count + 1);
      for (const [row, text] of texts.entries()) offsets[row + 1] = offsets[row] + text.length;
      return { buffers: [offsets, new Uint8Array(Buffer.concat(texts))] };
    },
  };
}
