/** Reads the pages that another engine has written into one of our tables, as with its OPTIMIZE or DELETE. */
import type { ColumnSpec } from '../../schemas/column-types.js';
import { ProteusError } from '../../src/errors.js';
import type { Page } from '../../src/page.js';
import { quoteName } from '../../src/sql/quoting.js';
import { sqlType, storedType } from '../../src/types/types.js';
import { isOutsideTable } from '../delta/paths.js';
import type { Engine } from '../duckdb/engine.js';
import { lakeScanSql, type OpenFile, readFields } from '../lake/lake-sql.js';
import { blaming } from './page-errors.js';
import type { ScanWriter } from './page-source.js';

const fieldsByPage = new WeakMap<Page, OpenFile['fields']>();

/**
 * Returns a writer of SELECTs over such pages. They convert each file's types, and distrust its float and text bounds.
 */
export async function openForeignPages(
  engine: Engine,
  columns: readonly ColumnSpec[],
  pages: readonly Page[],
  pathOf: (page: Page) => string,
): Promise<ScanWriter> {
  const files = new Map<Page, OpenFile>();
  for (const page of pages) {
    if (isOutsideTable(page.key)) throw outsideTable(page);
    const [{ key: path, byteCount }, localPath] = [page, pathOf(page)];
    const fields = fieldsByPage.get(page) ?? (await blaming([page], () => readFields(engine, localPath)));
    fieldsByPage.set(page, fields);
    files.set(page, { file: { path, byteCount, revision: '', partition: [] }, localPath, fields });
  }
  const values = columns.map(({ name, type }) => `${quoteName(name)}::${sqlType(type)} AS ${quoteName(name)}`);
  const stored = columns.map(({ name, type }) => ({ name, type: storedType(type) }));
  return (some) => {
    const opened = some.flatMap((page) => files.get(page) ?? []);
    return `SELECT ${values} FROM (${lakeScanSql(stored, opened)})`;
  };
}

function outsideTable({ key }: Page): ProteusError {
  return new ProteusError(
    'UNSUPPORTED',
    `Another engine has added ${key} to the table, and proteus-pages reads only files inside the table's folder. Run that engine's OPTIMIZE, which copies the rows into the folder.`,
  );
}
