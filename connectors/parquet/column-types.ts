/** Each column type in Parquet's terms: see docs/formats/pages.md. */
import type { ColumnSpec, ColumnType, PlainType } from '../../schemas/column-types.js';
import { typeInfo } from '../../src/types/types.js';
import { Converted, Physical, Repetition, type SchemaElement } from './structures.js';

export const FIXED_BYTES = 16;

type Element = SchemaElement & { readonly type: Physical };

const TEXT: Element = { type: Physical.ByteArray, convertedType: Converted.Utf8, logicalType: { string: {} } };

/** `convertedType` is the older form of `logicalType`. Both are written, for the readers that know only one. */
const ELEMENTS: Record<PlainType, Element> = {
  timestamp: {
    type: Physical.Int64,
    convertedType: Converted.TimestampMicros,
    logicalType: { timestamp: { isAdjustedToUtc: true, unit: { micros: {} } } },
  },
  date: { type: Physical.Int32, convertedType: Converted.Date, logicalType: { date: {} } },
  boolean: { type: Physical.Boolean },
  int32: { type: Physical.Int32 },
  int64: { type: Physical.Int64 },
  uint64: decimalElement(20, 0),
  float64: { type: Physical.Double },
  string: TEXT,
  binary: { type: Physical.ByteArray },
  json: TEXT,
};

function decimalElement(precision: number, scale: number): Element {
  const type = precision > 18 ? Physical.FixedBytes : precision > 9 ? Physical.Int64 : Physical.Int32;
  return { type, convertedType: Converted.Decimal, precision, scale, logicalType: { decimal: { precision, scale } } };
}

function elementOf(type: ColumnType): Element {
  const { name, precision, scale } = typeInfo(type);
  return name === 'decimal' ? decimalElement(precision, scale) : ELEMENTS[name];
}

export function physicalOf(type: ColumnType): Physical {
  return elementOf(type).type;
}

export function schemaElementOf({ name, type }: ColumnSpec): SchemaElement {
  const typeLength = physicalOf(type) === Physical.FixedBytes ? FIXED_BYTES : undefined;
  return { name, typeLength, repetition: Repetition.Optional, ...elementOf(type) };
}
