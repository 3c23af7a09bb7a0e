import { stat } from 'node:fs/promises';
import { readFooter } from '../../connectors/parquet/footer.js';
import type { Column } from '../../src/columns/column.js';
import type { Layout } from '../../src/definition.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import { coversRows } from '../../src/indexes/covers-rows.js';
import { type Bounds, boundsOf } from '../../src/keys/bounds.js';
import type { Page } from '../../src/snapshot.js';
import { readColumns, readingPage } from '../read-page.js';
import type { Store } from '../store.js';
import type { Finding } from './problem.js';

/** Reads all of a page, and holds the log's record of it and its filters against the rows. */
export async function verifyPage(store: Store, layout: Layout, page: Page): Promise<Finding[]> {
  let columns: readonly Column[];
  try {
    if (!(await store.storage.exists(page.key)))
      return [{ path: page.key, message: 'it is missing. Restore it from a backup.' }];
    // Before the checksum, which cannot say what is wrong.
    await readingPage(store, [{ ...page, checksum: undefined }], ([path]) => checkFooter(path, layout, page));
    columns = await readColumns(store, layout, page, [...layout.columns.keys()]);
    if (page.bounds && columns[0].length !== page.rowCount)
      return [{ path: page.key, message: `it holds ${columns[0].length} rows, not ${page.rowCount}` }];
  } catch (error) {
    if (!(error instanceof ProteusError && error.code === 'TABLE_DAMAGED')) throw error;
    return [{ path: page.key, message: messageOf(error).replace(/^Cannot read the page \S+ /, '') }];
  }
  return [...checkBounds(store, layout, page, columns), ...(await checkFilters(store, layout, page, columns))];
}

async function checkFooter(path: string, layout: Layout, { byteCount, rowCount, bounds }: Page): Promise<void> {
  const { size } = await stat(path);
  if (size !== byteCount) throw new Error(`it has ${size} bytes, where the log says ${byteCount}`);
  if (!bounds) return;
  const footer = await readFooter(path).catch((error) =>
    Promise.reject(new Error(`its footer is damaged (${messageOf(error)})`)),
  );
  if (footer.rowCount !== rowCount)
    throw new Error(`its footer counts ${footer.rowCount} rows, where the log says ${rowCount}`);
  const names = layout.columns.slice(0, bounds.length).map(({ name }) => name);
  if (footer.columnNames.join('\n') !== names.join('\n'))
    throw new Error(`its columns are ${footer.columnNames.join(', ')}, where the log says ${names.join(', ')}`);
}

function holds(stored: Bounds, actual: Bounds): boolean {
  if (stored.nullCount !== actual.nullCount) return false;
  if (actual.min === undefined) return true;
  if (stored.min === undefined || stored.min > actual.min) return false;
  return stored.max === undefined || (actual.max !== undefined && stored.max >= actual.max);
}

function checkBounds({ log }: Store, layout: Layout, page: Page, columns: readonly Column[]): Finding[] {
  const stored = page.bounds ?? [];
  const bounds = columns.slice(0, stored.length).map(boundsOf);
  const wrong = layout.columns.filter((_, column) => column < stored.length && !holds(stored[column], bounds[column]));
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
  layout: Layout,
  page: Page,
  all: readonly Column[],
): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const index of layout.indexes) {
    const [stored, columns] = [filters.of(layout, index), index.columns.map((column) => all[column])];
    const filter = await filters.read(stored, page);
    if (filter && coversRows(filter, columns)) continue;
    const path = stored.files.keyOf(page);
    const fault = filter
      ? 'misses rows of'
      : `is ${(await storage.exists(path)) ? 'damaged' : 'missing'}, which costs scans of`;
    const repair = async () => filters.replace(stored, page, await designer.build(layout, index, page, columns));
    findings.push({ path, message: `the filter on ${index.label} ${fault} ${page.key}`, repair });
  }
  return findings;
}
