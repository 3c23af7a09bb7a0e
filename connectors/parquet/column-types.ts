/** Each column type in Parquet's terms: see docs/formats/pages.md. */
import { type ColumnSpec, type ColumnType, decimalDigits, isDecimal } from '../../schemas/column-types.js';
import { Converted, Physical, Repetition, type SchemaElement } from './structures.js';

export const FIXED_BYTES = 16;

export function physicalOf(type: ColumnType): Physical {
  if (isDecimal(type)) {
    const { precision } = decimalDigits(type);
    if (precision > 18) return Physical.FixedBytes;
    return precision > 9 ? Physical.Int64 : Physical.Int32;
  }
  switch (type) {
    case 'boolean':
      return Physical.Boolean;
    case 'int32':
    case 'date':
      return Physical.Int32;
    case 'int64':
    case 'timestamp':
      return Physical.Int64;
    case 'uint64':
      return Physical.FixedBytes;
    case 'float64':
      return Physical.Double;
    default:
      return Physical.ByteArray;
  }
}

export function schemaElementOf({ name, type }: ColumnSpec): SchemaElement {
  const physical = physicalOf(type);
  const typeLength = physical === Physical.FixedBytes ? FIXED_BYTES : undefined;
  return { name, type: physical, typeLength, repetition: Repetition.Optional, ...annotationOf(type) };
}

/** In the older form too, for the readers that know only that. */
function annotationOf(type: ColumnType): SchemaElement {
  if (type === 'uint64' || isDecimal(type)) {
    const decimal = type === 'uint64' ? { precision: 20, scale: 0 } : decimalDigits(type);
    return { convertedType: Converted.Decimal, ...decimal, logicalType: { decimal } };
  }
  if (type === 'string' || type === 'json') return { convertedType: Converted.Utf8, logicalType: { string: {} } };
  if (type === 'date') return { convertedType: Converted.Date, logicalType: { date: {} } };
  if (type !== 'timestamp') return {};
  const timestamp = { isAdjustedToUtc: true, unit: { micros: {} } };
  return { convertedType: Converted.TimestampMicros, logicalType: { timestamp } };
}
