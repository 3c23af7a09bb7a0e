/** One record for each column type. A type that is added to schemas/column-types.ts does not compile without one. */
import type { ColumnType, PlainType } from '../../schemas/column-types.js';
import { decimalText, powerOfTen } from '../integers.js';
import { FIRST_DAY, LAST_DAY, MICROS_PER_DAY } from '../time/calendar.js';
import { dateText, timestampText } from '../time/format.js';
import type { TypeInfo, TypeName } from './type-info.js';

/** Floats are compared by *rank*, an integer that sorts as they do. This is infinity's, and only NaN's is higher. */
export const INFINITY_RANK = 0x7ff0_0000_0000_0000n;

function names(name: TypeName, sql: string, delta: string, memorySql = sql) {
  return { name, sql, delta, memorySql };
}

/** The facts that most types share. Each record states where it differs. */
const USUAL = {
  representation: 'signed',
  print: String,
  precision: 0,
  scale: 0,
  timeUnit: undefined,
  isText: false,
  isOrdered: true,
  widensTo: [],
  storedAs: undefined,
  partitionPattern: /^/,
} as const;
const BYTES = { ...USUAL, representation: 'bytes', width: 0, domain: [0n, 0n] } as const;

function integer<Width extends 1 | 2>(width: Width, precision: number) {
  const domain = [-(2n ** BigInt(32 * width - 1)), 2n ** BigInt(32 * width - 1) - 1n] as const;
  return { ...USUAL, family: 'exact', width, precision, domain, partitionPattern: /^-?\d+$/ } as const;
}

const PLAIN: Record<PlainType, TypeInfo> = {
  timestamp: {
    ...USUAL,
    ...names('timestamp', 'TIMESTAMPTZ', 'timestamp'),
    family: 'time',
    width: 2,
    timeUnit: 'microsecond',
    domain: [BigInt(FIRST_DAY) * MICROS_PER_DAY, BigInt(LAST_DAY + 1) * MICROS_PER_DAY - 1n],
    print: timestampText,
  },
  date: {
    ...USUAL,
    ...names('date', 'DATE', 'date'),
    family: 'time',
    width: 1,
    timeUnit: 'day',
    domain: [BigInt(FIRST_DAY), BigInt(LAST_DAY)],
    print: (days) => dateText(Number(days)),
    partitionPattern: /^\d{4}-\d\d-\d\d$/,
  },
  boolean: {
    ...USUAL,
    ...names('boolean', 'BOOLEAN', 'boolean', 'INTEGER'),
    family: 'boolean',
    width: 1,
    domain: [0n, 1n],
    print: (stored) => String(stored > 0n),
  },
  int32: { ...integer(1, 10), ...names('int32', 'INTEGER', 'integer'), widensTo: ['int64', 'float64'] },
  // int64 widens to float64, because pandas writes an integer column as floats in any file where it has a NULL.
  int64: { ...integer(2, 19), ...names('int64', 'BIGINT', 'long'), widensTo: ['float64'] },
  uint64: {
    ...integer(2, 20),
    ...names('uint64', 'UBIGINT', 'decimal(20,0)'),
    representation: 'unsigned',
    domain: [0n, 2n ** 64n - 1n],
    storedAs: 'decimal(20,0)',
  },
  float64: {
    ...USUAL,
    ...names('float64', 'DOUBLE', 'double'),
    family: 'float',
    representation: 'float',
    width: 2,
    domain: [-INFINITY_RANK, INFINITY_RANK + 1n],
  },
  string: { ...BYTES, ...names('string', 'VARCHAR', 'string'), family: 'text', isText: true },
  binary: {
    ...BYTES,
    ...names('binary', 'BLOB', 'binary'),
    family: 'blob',
    // Widens to string, as older writers do not mark text as such. No partitions: writers spell bytes differently.
    widensTo: ['string'],
    partitionPattern: undefined,
  },
  json: {
    ...BYTES,
    ...names('json', 'JSON', 'string', 'VARCHAR'),
    family: 'json',
    isText: true,
    isOrdered: false,
    storedAs: 'string',
    partitionPattern: undefined,
  },
};

function decimal(type: ColumnType): TypeInfo {
  const [precision, scale] = type.slice('decimal('.length, -1).split(',').map(Number);
  return {
    ...USUAL,
    ...names('decimal', type.toUpperCase(), type, `DECIMAL(${Math.max(precision, 18)},${scale})`),
    family: 'exact',
    width: precision > 18 ? 4 : 2,
    precision,
    scale,
    domain: [1n - powerOfTen(precision), powerOfTen(precision) - 1n],
    print: (unscaled) => decimalText(unscaled, scale),
    // An exponent is allowed, because Java writes small decimals with one, as in 1E-8.
    partitionPattern: new RegExp(`^-?\\d+(\\.\\d{0,${scale}}0*)?(E-?\\d+)?$`),
  };
}

/** A cache, to which each decimal type is added on first use. There are under a thousand, so it needs no limit. */
const known = new Map(Object.entries(PLAIN));

export function typeInfo(type: ColumnType): TypeInfo {
  let info = known.get(type);
  if (!info) {
    info = decimal(type);
    known.set(type, info);
  }
  return info;
}

export function sqlType(type: ColumnType): string {
  return typeInfo(type).sql;
}

/** The type of a column's values in a page, as other engines see it. */
export function storedType(type: ColumnType): ColumnType {
  return typeInfo(type).storedAs ?? type;
}
