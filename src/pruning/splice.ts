import { foldName, quoteName } from '../sql.js';
import type { NamedTable } from './syntax.js';

/** DuckDB turns Unicode spaces into plain ones before it parses, so its places are then not those of our text. */
export function keepsPlaces(sql: string): boolean {
  return !/[\u00a0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff]/u.test(sql);
}

/** Where a table's name stands in the statement's UTF-8, if it is written bare or in double quotes. */
export function nameSpan(
  sql: Buffer,
  { table_name, query_location: start }: NamedTable,
): [start: number, end: number] | undefined {
  for (const spelling of [quoteName(table_name), table_name]) {
    const end = start + Buffer.byteLength(spelling);
    if (start < sql.length && foldName(sql.toString('utf8', start, end)) === foldName(spelling)) {
      // `TABLE events` and `DESCRIBE events` take a name only, not a subquery.
      return /(\bfrom|\bjoin|,)\s*$/i.test(sql.toString('latin1', Math.max(0, start - 200), start))
        ? [start, end]
        : undefined;
    }
  }
  return undefined;
}

export interface Replacement {
  readonly table: NamedTable;
  readonly span: readonly [start: number, end: number];
  /** A SELECT that gives the table's columns. */
  readonly scan: string;
}

/** The statement with a scan in place of each of these names, which are in order. Every other byte stays. */
export function splice(sql: Buffer, replacements: readonly Replacement[]): string {
  let text = '';
  let copied = 0;
  for (const { table, span, scan } of replacements) {
    text += `${sql.toString('utf8', copied, span[0])}(${scan})${table.alias === '' ? ` AS ${quoteName(table.table_name)}` : ''} `;
    copied = span[1];
  }
  return text + sql.toString('utf8', copied);
}
