/** All SQL quoting. Users' text enters a statement only through these. */
import { type ColumnType, isDecimal, type PlainType } from '../../schemas/column-types.js';

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** A file to read. DuckDB takes `*`, `?` and `[` in a path for a pattern, and would read other files. */
export function quoteFile(path: string): string {
  return quoteText(path.replaceAll(/[*?[]/g, '[$&]'));
}

/** DuckDB ignores the case of ASCII letters in names, and only theirs. */
export function foldName(name: string): string {
  return name.replaceAll(/[A-Z]/g, (letter) => letter.toLowerCase());
}

const SQL_TYPES: Record<PlainType, string> = {
  timestamp: 'TIMESTAMPTZ',
  date: 'DATE',
  boolean: 'BOOLEAN',
  int32: 'INTEGER',
  int64: 'BIGINT',
  uint64: 'UBIGINT',
  float64: 'DOUBLE',
  string: 'VARCHAR',
  binary: 'BLOB',
  json: 'JSON',
};

/** A column's type as a statement sees it. */
export function sqlType(type: ColumnType): string {
  return isDecimal(type) ? type.toUpperCase() : SQL_TYPES[type];
}
