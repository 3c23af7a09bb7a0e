/** Arrow's arrays as columns, each of the type that holds all its values. */
import { isUtf8 } from 'node:buffer';
import { type Data, DataType, DateUnit, type Field, Precision, TimeUnit, Vector } from 'apache-arrow';
import { type ColumnType, parseColumnType } from '../../schemas/column-types.js';
import { NO_BYTES, wordsPerValue } from '../../src/columns/column.js';
import { ColumnBuilder } from '../../src/columns/column-builder.js';
import { ProteusError } from '../../src/errors.js';
import { clamp, decimalText, floorDivide } from '../../src/integers.js';
import type { SourceColumn } from '../../src/records/chunk.js';
import { sourceText } from '../../src/records/column-chunk.js';
import { timestampText } from '../../src/time/format.js';
import { typeInfo } from '../../src/types/types.js';

const NANOS_PER_UNIT = {
  [TimeUnit.SECOND]: 10n ** 9n,
  [TimeUnit.MILLISECOND]: 10n ** 6n,
  [TimeUnit.MICROSECOND]: 1000n,
  [TimeUnit.NANOSECOND]: 1n,
};

/** Sets the builder's row from a value that is not NULL. */
type Setter = (target: ColumnBuilder, row: number) => void;

export function columnOf(data: Data, name: string): SourceColumn {
  const { length, type: arrowType } = data;
  const isWallClock = DataType.isTimestamp(arrowType) && !arrowType.timezone;
  const { type, set, isSameLayout } = readingOf(data, name);
  const valid = new Uint8Array(length).fill(DataType.isNull(arrowType) ? 0 : 1);
  if (data.nullCount !== 0) for (let row = 0; row < length; row++) valid[row] &= Number(data.getValid(row));
  if (isSameLayout) {
    const words = new Uint32Array(data.values.buffer, data.values.byteOffset, length * wordsPerValue(type));
    return { type, length, valid, words, bytes: NO_BYTES, isWallClock };
  }
  const builder = new ColumnBuilder(type, length);
  for (let row = 0; row < length; row++) {
    if (valid[row] === 1) set(builder, row);
    builder.finishRow();
  }
  const column = builder.build();
  if (type === 'string' && !isUtf8(column.bytes))
    throw new ProteusError(
      'INVALID_INPUT',
      `The Arrow column "${name}" holds text that is not UTF-8. Write it as binary.`,
    );
  return { ...column, isWallClock };
}

interface Reading {
  readonly type: ColumnType;
  readonly set: Setter;
  readonly isSameLayout?: boolean;
}

function readingOf(data: Data, name: string): Reading {
  const { type, values } = data;
  const vector = new Vector([data]);
  const setInteger: Setter = (target, row) => target.setInteger(Number(vector.get(row)), Number(vector.get(row)) | 0);
  if (DataType.isBool(type)) return { type: 'boolean', set: setInteger };
  if (DataType.isInt(type)) {
    if (type.bitWidth === 64) return { type: type.isSigned ? 'int64' : 'uint64', set: setInteger, isSameLayout: true };
    return {
      type: type.bitWidth === 32 && !type.isSigned ? 'int64' : 'int32',
      set: setInteger,
      isSameLayout: type.bitWidth === 32 && type.isSigned,
    };
  }
  if (DataType.isFloat(type))
    return {
      type: 'float64',
      set: (target, row) => target.setFloat(vector.get(row)),
      isSameLayout: type.precision === Precision.DOUBLE,
    };
  if (DataType.isDate(type) && type.unit === DateUnit.DAY) return { type: 'date', set: setInteger, isSameLayout: true };
  // Arrow stores JavaScript's Dates as millisecond dates that keep their time of day, so these become timestamps.
  if (DataType.isDate(type)) return timestamps(values, TimeUnit.MILLISECOND);
  if (DataType.isTimestamp(type)) return timestamps(values, type.unit);
  if (DataType.isDuration(type)) return { type: 'int64', set: setInteger, isSameLayout: true };
  if (DataType.isTime(type))
    return text('string', (row) =>
      timestampText((BigInt(values[row]) * NANOS_PER_UNIT[type.unit]) / 1000n, null).slice(11),
    );
  if (DataType.isDecimal(type)) return decimals(values, type.bitWidth / 32, type.precision, type.scale);
  if (DataType.isNull(type)) return text('string', () => '');
  if (DataType.isUtf8(type) || DataType.isLargeUtf8(type)) return { type: 'string', set: spans(data) };
  if (DataType.isBinary(type) || DataType.isLargeBinary(type)) return { type: 'binary', set: spans(data) };
  if (DataType.isUtf8View(type)) return text('string', (row) => vector.get(row));
  if (DataType.isBinaryView(type) || DataType.isFixedSizeBinary(type)) return text('binary', (row) => vector.get(row));
  if (DataType.isDictionary(type)) return dictionary(data, name);
  return text('json', jsonWriter(data, name));
}

function text(type: ColumnType, valueAt: (row: number) => string | Uint8Array): Reading {
  const set: Setter = (target, row) => {
    const bytes = Buffer.from(valueAt(row));
    target.setBytes(bytes, 0, bytes.length);
  };
  return { type, set };
}

function spans({ values, valueOffsets }: Data): Setter {
  const bytes = Buffer.from(values.buffer, values.byteOffset, values.length);
  return (target, row) => target.setBytes(bytes, Number(valueOffsets[row]), Number(valueOffsets[row + 1]));
}

function timestamps(values: BigInt64Array, unit: TimeUnit): Reading {
  const set: Setter = (target, row) =>
    target.setBigInt(clamp(floorDivide(values[row] * NANOS_PER_UNIT[unit], 1000n), -(2n ** 62n), 2n ** 62n));
  return { type: 'timestamp', set, isSameLayout: unit === TimeUnit.MICROSECOND };
}

/** Reads decimals. Those that no decimal column can hold, such as those of over 38 digits, become text. */
function decimals(words: Uint32Array, width: number, precision: number, scale: number): Reading {
  const unscaled = (row: number) =>
    BigInt.asIntN(
      32 * width,
      words.subarray(row * width, (row + 1) * width).reduceRight((sum, word) => (sum << 32n) | BigInt(word), 0n),
    );
  const type = parseColumnType(`decimal(${precision},${scale})`);
  if (type) return { type, set: (target, row) => target.setBigInt(unscaled(row)) };
  return text('string', (row) => (scale < 0 ? `${unscaled(row)}e${-scale}` : decimalText(unscaled(row), scale)));
}

function dictionary({ values, dictionary: entries }: Data, name: string): Reading {
  const parts = (entries?.data ?? []).map((data) => columnOf(data, name));
  const set: Setter = (target, row) => {
    let entry = Number(values[row]);
    for (const part of parts) {
      if (entry >= 0 && entry < part.length && part.valid[entry] === 1) target.setFrom(part, entry);
      entry -= part.length;
    }
  };
  return { type: parts[0]?.type ?? 'string', set };
}

/** Makes a function that writes a row's nested value as JSON, with its numbers exact. */
function jsonWriter(data: Data, name: string): (row: number) => string {
  const { type, valueOffsets, stride } = data;
  const writerOf = (child: Data) => {
    const column = columnOf(child, name);
    return (row: number) => jsonOf(column, row);
  };
  if (DataType.isStruct(type)) {
    const members = data.children.map(writerOf);
    return (row) =>
      `{${type.children.map((field: Field, at: number) => `${JSON.stringify(field.name)}:${members[at](row)}`)}}`;
  }
  const itemsOf = (row: number) => {
    const [start, end] = DataType.isFixedSizeList(type)
      ? [row * stride, (row + 1) * stride]
      : [Number(valueOffsets[row]), Number(valueOffsets[row + 1])];
    return Array.from({ length: end - start }, (_, at) => start + at);
  };
  if (DataType.isMap(type)) {
    const [key, value] = data.children[0].children.map(writerOf);
    const asName = (json: string) => (json.startsWith('"') ? json : JSON.stringify(json));
    return (row) => `{${itemsOf(row).map((item) => `${asName(key(item))}:${value(item)}`)}}`;
  }
  if (DataType.isList(type) || DataType.isLargeList(type) || DataType.isFixedSizeList(type)) {
    const item = writerOf(data.children[0]);
    return (row) => `[${itemsOf(row).map(item)}]`;
  }
  throw new ProteusError(
    'INVALID_INPUT',
    `The Arrow column "${name}" has the type ${type}, which no column type holds. Cast it to text first.`,
  );
}

function jsonOf(column: SourceColumn, row: number): string {
  if (column.valid[row] === 0) return 'null';
  const value = sourceText(column, row);
  const { family } = typeInfo(column.type);
  const isBare = family === 'float' ? Number.isFinite(Number(value)) : ['json', 'boolean', 'exact'].includes(family);
  return isBare ? value : JSON.stringify(value);
}
