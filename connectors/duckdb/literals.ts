/** Scalar values in DuckDB's terms: written into a statement, or as its API would return them. */
import type { DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { type ColumnSpec, type ColumnType, decimalDigits, isDecimal } from '../../schemas/column-types.js';
import { floatText, integerText } from '../../src/columns/value-text.js';
import type { Scalar } from '../../src/keys/scalar.js';
import { quoteName, quoteText, sqlType } from '../../src/sql/quoting.js';
import { duckdb } from './api.js';

/** A SELECT of these columns, given at least one row. */
export function valuesSql(specs: readonly ColumnSpec[], rows: readonly (readonly Scalar[])[]): string {
  const tuples = rows.map((row) => `(${row.map((value, at) => literalOf(specs[at].type, value))})`);
  return `FROM (VALUES ${tuples}) AS picked(${specs.map(({ name }) => quoteName(name))})`;
}

/** Exactly this value, with exactly its column's type, whatever the session's zone and calendar. */
function literalOf(type: ColumnType, value: Scalar): string {
  if (value === null) return `NULL::${sqlType(type)}`;
  if (typeof value === 'number') return `'${isNegativeNan(value) ? '-nan' : floatText(value)}'::DOUBLE`;
  if (typeof value === 'bigint')
    return type === 'timestamp' ? `make_timestamptz(${value})` : `'${integerText(type, value)}'::${sqlType(type)}`;
  const [text, bytes] = [value.toString('latin1'), () => `unhex('${value.toString('hex')}')`];
  if (type === 'binary') return bytes();
  // DuckDB ends a statement at a NUL, and rewrites Unicode spaces that it takes to be outside quotes.
  return (/^[ -~]*$/.test(text) ? quoteText(text) : `decode(${bytes()})`) + (type === 'json' ? '::JSON' : '');
}

function isNegativeNan(value: number): boolean {
  return Number.isNaN(value) && new Int32Array(Float64Array.of(value).buffer)[1] < 0;
}

export function resultTypeOf(type: ColumnType): DuckDBType {
  if (isDecimal(type)) return duckdb.DECIMAL(decimalDigits(type).precision, decimalDigits(type).scale);
  if (type === 'json') return new duckdb.DuckDBVarCharType('JSON');
  const { TIMESTAMPTZ, DATE, BOOLEAN, INTEGER, BIGINT, UBIGINT, DOUBLE, VARCHAR, BLOB } = duckdb;
  const numbers = { int32: INTEGER, int64: BIGINT, uint64: UBIGINT, float64: DOUBLE };
  return { timestamp: TIMESTAMPTZ, date: DATE, boolean: BOOLEAN, string: VARCHAR, binary: BLOB, ...numbers }[type];
}

export function resultValueOf(type: ColumnType, value: Scalar): DuckDBValue {
  if (value === null || typeof value === 'number') return value;
  if (typeof value !== 'bigint') return type === 'binary' ? duckdb.blobValue(value) : value.toString();
  if (isDecimal(type)) return duckdb.decimalValue(value, decimalDigits(type).precision, decimalDigits(type).scale);
  if (type === 'timestamp') return duckdb.timestampTZValue(value);
  if (type === 'date') return duckdb.dateValue(Number(value));
  if (type === 'boolean') return value > 0n;
  return type === 'int32' ? Number(value) : value;
}
