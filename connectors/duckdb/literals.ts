/** Scalar values in DuckDB's terms: written into a statement, or as its API would return them. */
import type { DuckDBType, DuckDBValue } from '@duckdb/node-api';
import type { ColumnSpec, ColumnType } from '../../schemas/column-types.js';
import { floatText } from '../../src/columns/value-text.js';
import type { Scalar } from '../../src/keys/scalar.js';
import { quoteName, quoteText } from '../../src/sql/quoting.js';
import type { TypeInfo, TypeName } from '../../src/types/type-info.js';
import { typeInfo } from '../../src/types/types.js';
import { duckdb } from './api.js';

/** Writes a SELECT that gives these rows. There must be at least one. */
export function valuesSql(specs: readonly ColumnSpec[], rows: readonly (readonly Scalar[])[]): string {
  const tuples = rows.map((row) => `(${row.map((value, at) => literalOf(specs[at].type, value))})`);
  return `FROM (VALUES ${tuples}) AS picked(${specs.map(({ name }) => quoteName(name))})`;
}

/** Writes a literal with exactly this value and type, whatever the session's zone and calendar. */
function literalOf(type: ColumnType, value: Scalar): string {
  const { sql, isText, print } = typeInfo(type);
  if (value === null) return `NULL::${sql}`;
  if (typeof value === 'number') return `'${isNegativeNan(value) ? '-nan' : floatText(value)}'::DOUBLE`;
  if (typeof value === 'bigint')
    return type === 'timestamp' ? `make_timestamptz(${value})` : `'${print(value)}'::${sql}`;
  const [text, bytes] = [value.toString('latin1'), () => `unhex('${value.toString('hex')}')`];
  const cast = sql === 'VARCHAR' || sql === 'BLOB' ? '' : `::${sql}`;
  if (!isText) return bytes() + cast;
  // Text beyond printable ASCII is written as hex, since DuckDB stops at a NUL and may rewrite Unicode spaces.
  return (/^[ -~]*$/.test(text) ? quoteText(text) : `decode(${bytes()})`) + cast;
}

function isNegativeNan(value: number): boolean {
  return Number.isNaN(value) && new Int32Array(Float64Array.of(value).buffer)[1] < 0;
}

export function resultTypeOf(type: ColumnType): DuckDBType {
  const { name, precision, scale } = typeInfo(type);
  if (name === 'decimal') return duckdb.DECIMAL(precision, scale);
  if (name === 'json') return new duckdb.DuckDBVarCharType('JSON');
  const { TIMESTAMPTZ, DATE, BOOLEAN, INTEGER, BIGINT, UBIGINT, DOUBLE, VARCHAR, BLOB } = duckdb;
  const numbers = { int32: INTEGER, int64: BIGINT, uint64: UBIGINT, float64: DOUBLE };
  return { timestamp: TIMESTAMPTZ, date: DATE, boolean: BOOLEAN, string: VARCHAR, binary: BLOB, ...numbers }[name];
}

/** Turns a stored integer into DuckDB's value for it. Types that are not stored as integers have no function. */
const FROM_INTEGER: Record<TypeName, ((stored: bigint, info: TypeInfo) => DuckDBValue) | undefined> = {
  timestamp: (micros) => duckdb.timestampTZValue(micros),
  date: (days) => duckdb.dateValue(Number(days)),
  boolean: (stored) => stored > 0n,
  int32: Number,
  int64: BigInt,
  uint64: BigInt,
  decimal: (unscaled, { precision, scale }) => duckdb.decimalValue(unscaled, precision, scale),
  float64: undefined,
  string: undefined,
  binary: undefined,
  json: undefined,
};

export function resultValueOf(type: ColumnType, value: Scalar): DuckDBValue {
  if (value === null || typeof value === 'number') return value;
  const info = typeInfo(type);
  if (typeof value === 'bigint') return FROM_INTEGER[info.name]?.(value, info) ?? value;
  return info.isText ? value.toString() : duckdb.blobValue(value);
}
