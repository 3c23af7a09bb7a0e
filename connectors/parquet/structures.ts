/** The constants and Thrift structures of the Parquet format that pages use, with fields in the format's order. */
import type { ValueOf } from './thrift.js';

export const MAGIC = Buffer.from('PAR1');

/** Java's reader trusts the statistics of text only if it can parse the writer's name in this form. */
export const CREATED_BY = 'proteus-pages version 1.0.0 (build pages)';
/** The key under which a page's footer holds the id of its table. */
export const TABLE_ID_KEY = 'proteus.table';

export const Physical = { Boolean: 0, Int32: 1, Int64: 2, Double: 5, ByteArray: 6, FixedBytes: 7 } as const;
export type Physical = (typeof Physical)[keyof typeof Physical];

export const Encoding = { Plain: 0, Runs: 3, Deltas: 5, Dictionary: 8 } as const;
export const Codec = { None: 0, Zstd: 6 } as const;
export const Converted = { Utf8: 0, Decimal: 5, Date: 6, TimestampMicros: 10 } as const;
export const BlockType = { Data: 0, Dictionary: 2 } as const;
export const Repetition = { Required: 0, Optional: 1 } as const;

/** Parquet's PageHeader. What it calls a page is a block here, since a page is the whole file. */
export const BLOCK_HEADER = {
  type: [1, 'i32'],
  uncompressedSize: [2, 'i32'],
  compressedSize: [3, 'i32'],
  crc: [4, 'i32'],
  data: [
    5,
    { valueCount: [1, 'i32'], encoding: [2, 'i32'], definitionEncoding: [3, 'i32'], repetitionEncoding: [4, 'i32'] },
  ],
  dictionary: [7, { valueCount: [1, 'i32'], encoding: [2, 'i32'] }],
} as const;

const LOGICAL_TYPE = {
  string: [1, {}],
  decimal: [5, { scale: [1, 'i32'], precision: [2, 'i32'] }],
  date: [6, {}],
  timestamp: [8, { isAdjustedToUtc: [1, 'boolean'], unit: [2, { micros: [2, {}] }] }],
} as const;

const SCHEMA_ELEMENT = {
  type: [1, 'i32'],
  typeLength: [2, 'i32'],
  repetition: [3, 'i32'],
  name: [4, 'bytes'],
  childCount: [5, 'i32'],
  convertedType: [6, 'i32'],
  scale: [7, 'i32'],
  precision: [8, 'i32'],
  logicalType: [10, LOGICAL_TYPE],
} as const;

const STATISTICS = {
  nullCount: [3, 'i64'],
  max: [5, 'bytes'],
  min: [6, 'bytes'],
  isMaxExact: [7, 'boolean'],
  isMinExact: [8, 'boolean'],
} as const;

const COLUMN_METADATA = {
  type: [1, 'i32'],
  encodings: [2, ['i32']],
  path: [3, ['bytes']],
  codec: [4, 'i32'],
  valueCount: [5, 'i64'],
  uncompressedSize: [6, 'i64'],
  compressedSize: [7, 'i64'],
  dataOffset: [9, 'i64'],
  dictionaryOffset: [11, 'i64'],
  statistics: [12, STATISTICS],
} as const;

const ROW_GROUP = {
  columns: [1, [{ fileOffset: [2, 'i64'], metadata: [3, COLUMN_METADATA] }]],
  uncompressedSize: [2, 'i64'],
  rowCount: [3, 'i64'],
  fileOffset: [5, 'i64'],
  compressedSize: [6, 'i64'],
} as const;

export const FILE_METADATA = {
  version: [1, 'i32'],
  schema: [2, [SCHEMA_ELEMENT]],
  rowCount: [3, 'i64'],
  rowGroups: [4, [ROW_GROUP]],
  keyValues: [5, [{ key: [1, 'bytes'], value: [2, 'bytes'] }]],
  createdBy: [6, 'bytes'],
  columnOrders: [7, [{ byType: [1, {}] }]],
} as const;

export type SchemaElement = ValueOf<typeof SCHEMA_ELEMENT>;
export type Statistics = ValueOf<typeof STATISTICS>;
export type ColumnMetadata = ValueOf<typeof COLUMN_METADATA>;
export type RowGroup = ValueOf<typeof ROW_GROUP>;
