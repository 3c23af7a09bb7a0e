/** A few rows, written into a statement. */
import type { ColumnSpec } from '../../schemas/column-types.js';
import { bytesAt, type Column, floatAt, integerAt } from '../../src/columns/column.js';
import { valueText } from '../../src/columns/value-text.js';
import { quoteName, quoteText, sqlType } from '../../src/sql.js';

/** A SELECT of these columns, given at least one row of their literals. */
export function valuesSql(specs: readonly ColumnSpec[], rows: readonly (readonly string[])[]): string {
  return `FROM (VALUES ${rows.map((row) => `(${row})`)}) AS picked(${specs.map(({ name }) => quoteName(name))})`;
}

/** Exactly this value, which is not NULL, with exactly its column's type, whatever the session's zone and calendar. */
export function literalOf(column: Column, row: number): string {
  const { type } = column;
  if (type === 'timestamp') return `make_timestamptz(${integerAt(column, row)})`;
  if (type === 'binary') return `unhex('${bytesAt(column, row).toString('hex')}')`;
  if (type === 'string') return textLiteral(bytesAt(column, row));
  if (type === 'json') return `${textLiteral(bytesAt(column, row))}::JSON`;
  const isNegativeNan =
    type === 'float64' && Number.isNaN(floatAt(column, row)) && column.words[2 * row + 1] >= 2 ** 31;
  return `'${isNegativeNan ? '-nan' : valueText(column, row)}'::${sqlType(type)}`;
}

export function nullOf(type: Column['type']): string {
  return `NULL::${sqlType(type)}`;
}

/** DuckDB ends a statement at a NUL, and rewrites Unicode spaces that it takes to be outside quotes. */
function textLiteral(bytes: Buffer): string {
  const text = bytes.toString('latin1');
  return /^[ -~]*$/.test(text) ? quoteText(text) : `decode(unhex('${bytes.toString('hex')}'))`;
}
