/** Reads the pages that another engine has written into one of our tables, as with its OPTIMIZE or DELETE. */
import type { ColumnSpec } from '../../schemas/column-types.js';
import type { Page } from '../../src/snapshot.js';
import { quoteName, sqlType } from '../../src/sql/quoting.js';
import type { Engine } from '../duckdb/engine.js';
import { lakeScanSql, type OpenFile, readFields } from '../lake/lake-sql.js';

const fieldsByPage = new WeakMap<Page, OpenFile['fields']>();

/** Finds out how the file stores its columns. Another engine may use other Parquet types than we do, such as INT96. */
export async function openForeignPage(engine: Engine, page: Page, localPath: string): Promise<OpenFile> {
  const fields = fieldsByPage.get(page) ?? (await readFields(engine, localPath));
  fieldsByPage.set(page, fields);
  return { file: { path: page.key, byteCount: page.byteCount, revision: '', partition: [] }, localPath, fields };
}

/** A SELECT of these columns over these files. Like a lake's, it trusts neither their statistics nor their zone. */
export function foreignScanSql(columns: readonly ColumnSpec[], files: readonly OpenFile[]): string {
  const values = columns.map(({ name, type }) => `${quoteName(name)}::${sqlType(type)} AS ${quoteName(name)}`);
  return `SELECT ${values} FROM (${lakeScanSql(columns.map(asInDelta), files)})`;
}

/** Delta has no JSON and no unsigned integers, so other engines write those columns as text and as decimals. */
function asInDelta({ name, type }: ColumnSpec): ColumnSpec {
  return { name, type: type === 'json' ? 'string' : type === 'uint64' ? 'decimal(20,0)' : type };
}
