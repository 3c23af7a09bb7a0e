import { stat } from 'node:fs/promises';
import { readColumns, readingPage } from '../../connectors/pages/read-page.js';
import { readFooter } from '../../connectors/parquet/footer.js';
import type { Column } from '../../src/columns/column.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import { coversRows } from '../../src/indexes/covers-rows.js';
import { type Bounds, boundsOf } from '../../src/keys/bounds.js';
import type { Schema } from '../../src/schema/schema.js';
import type { Page } from '../../src/snapshot.js';
import type { Store } from '../store.js';
import type { Finding } from './problem.js';

/** Reads all of a page, and holds the log's record of it and its filters against the rows. */
export async function verifyPage(store: Store, schema: Schema, page: Page): Promise<Finding[]> {
  let columns: readonly Column[];
  try {
    if (!(await store.storage.exists(page.key)))
      return [{ path: page.key, message: 'it is missing. Restore it from a backup.' }];
    // Before the checksum, which cannot say what is wrong.
    await readingPage(store, [{ ...page, checksum: undefined }], ([path]) => checkFooter(path, schema, page));
    columns = await readColumns(store, schema, page, [...schema.columns.keys()]);
    if (page.bounds && columns[0].length !== page.rowCount)
      return [{ path: page.key, message: `it holds ${columns[0].length} rows, not ${page.rowCount}` }];
  } catch (error) {
    if (!(error instanceof ProteusError && error.code === 'TABLE_DAMAGED')) throw error;
    return [{ path: page.key, message: messageOf(error).replace(/^Cannot read the page \S+ /, '') }];
  }
  return [...checkBounds(store, schema, page, columns), ...(await checkFilters(store, schema, page, columns))];
}

async function checkFooter(path: string, schema: Schema, { byteCount, rowCount, bounds }: Page): Promise<void> {
  const { size } = await stat(path);
  if (size !== byteCount) throw new Error(`it has ${size} bytes, where the log says ${byteCount}`);
  if (!bounds) return;
  const footer = await readFooter(path).catch((error) =>
    Promise.reject(new Error(`its footer is damaged (${messageOf(error)})`)),
  );
  if (footer.rowCount !== rowCount)
    throw new Error(`its footer counts ${footer.rowCount} rows, where the log says ${rowCount}`);
  const names = schema.columns.slice(0, bounds.length).map(({ name }) => name);
  if (footer.columnNames.join('\n') !== names.join('\n'))
    throw new Error(`its columns are ${footer.columnNames.join(', ')}, where the log says ${names.join(', ')}`);
}

function holds(stored: Bounds, actual: Bounds): boolean {
  if (stored.nullCount !== actual.nullCount) return false;
  if (actual.min === undefined) return true;
  if (stored.min === undefined || stored.min > actual.min) return false;
  return stored.max === undefined || (actual.max !== undefined && stored.max >= actual.max);
}

function checkBounds({ log }: Store, schema: Schema, page: Page, columns: readonly Column[]): Finding[] {
  const stored = page.bounds ?? [];
  const bounds = columns.slice(0, stored.length).map(boundsOf);
  const wrong = schema.columns.filter((_, column) => column < stored.length && !holds(stored[column], bounds[column]));
  if (wrong.length === 0) return [];
  const repair = () =>
    log.commit(({ pages }) =>
      pages.some(({ key }) => key === page.key)
        ? { operation: 'COMPUTE STATS', added: [{ ...page, bounds }], keepsRows: true }
        : undefined,
    );
  return [
    {
      path: page.key,
      message: `its rows do not agree with the log's bounds for ${wrong.map(({ name }) => name).join(', ')}`,
      repair,
    },
  ];
}

async function checkFilters(
  { filters, designer, storage }: Store,
  schema: Schema,
  page: Page,
  all: readonly Column[],
): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const index of schema.indexes) {
    const [stored, columns] = [filters.of(schema, index), index.columns.map((column) => all[column])];
    const filter = await filters.read(stored, page);
    if (filter && coversRows(filter, columns)) continue;
    const path = stored.files.keyOf(page);
    const fault = filter
      ? 'misses rows of'
      : `is ${(await storage.exists(path)) ? 'damaged' : 'missing'}, which costs scans of`;
    const repair = async () => filters.replace(stored, page, await designer.build(schema, index, page, columns));
    findings.push({ path, message: `the filter on ${index.label} ${fault} ${page.key}`, repair });
  }
  return findings;
}
