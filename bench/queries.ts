import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Table } from '../app/index.js';
import { seededRandom } from '../src/random.js';
import { quoteText } from '../src/sql.js';
import { buildTable, DEVICE_COUNT, EVENT_GAP_MS, ID_GAP, plainDuckDb, START_MS } from './support/events.js';
import { countText, mean, median, msText, printTable, ratioText, type Settings, timed } from './support/measure.js';

const PAGES = 1000;
const PAGE_ROWS = 20_000;
/** Queries that warm the caches and fill the window, and those that are timed. None is run twice. */
const WARM_UP_COUNT = 300;
const TIMED_COUNT = 200;
/** Every so many timed queries, the ways that read every page get a turn. */
const SLOW_EVERY = 8;

interface Workload {
  readonly name: string;
  readonly predicate: (random: () => number, rowCount: number) => string;
}

const below = (random: () => number, limit: number) => Math.floor(random() * limit);
const timeAt = (ms: number) => quoteText(new Date(START_MS + ms).toISOString());

const WORKLOADS: readonly Workload[] = [
  {
    name: '`order_id BETWEEN`',
    predicate(random, rowCount) {
      const id = below(random, rowCount * ID_GAP);
      return `order_id BETWEEN ${id} AND ${id + ID_GAP + below(random, 3 * ID_GAP)}`;
    },
  },
  {
    name: "`trace LIKE 'ab12cd%'`",
    predicate: (random) =>
      `trace LIKE '${below(random, 16 ** 6)
        .toString(16)
        .padStart(6, '0')}%'`,
  },
  {
    name: '`device = … AND ts BETWEEN`',
    predicate(random, rowCount) {
      const span = rowCount * EVENT_GAP_MS;
      const since = random() * span * 0.97;
      return `device = 'device-${below(random, DEVICE_COUNT)}' AND ts BETWEEN ${timeAt(since)} AND ${timeAt(since + span * 0.03)}`;
    },
  },
];

export async function benchQueries({ folder, seed, scale }: Settings): Promise<void> {
  const location = join(folder, 'table');
  const pages = Math.ceil(PAGES * scale);
  const table = await buildTable(location, {
    pages,
    pageRows: PAGE_ROWS,
    indexes: [['order_id'], ['trace'], ['device', 'ts']],
    seed,
  });
  const duckdb = await plainDuckDb();
  const random = seededRandom(seed);
  const context = {
    table,
    duckdb,
    location,
    next: (workload: Workload) => workload.predicate(random, pages * PAGE_ROWS),
  };

  for (const state of ['designed before any query', 'rebuilt from the window']) {
    if (state.startsWith('rebuilt')) await table.rebuild({ all: true });
    const rows: string[][] = [];
    for (const workload of WORKLOADS) rows.push(await measure(workload, context));
    printTable(
      `Selective queries on ${countText(pages)} pages of ${countText(PAGE_ROWS)} rows, filters ${state}`,
      [
        'Query',
        'Pages: min/max',
        'filters',
        'with rows',
        'DuckDB, all files',
        'Min/max only',
        'Filters',
        'Speed-up',
        'Against only the matching pages',
      ],
      rows,
    );
  }
  await table.close();
  duckdb.closeSync();
}

interface Context {
  readonly table: Table;
  readonly duckdb: DuckDBConnection;
  readonly location: string;
  next(workload: Workload): string;
}

async function measure(workload: Workload, { table, duckdb, location, next }: Context): Promise<string[]> {
  const filesOf = async (sql: string) => (await table.explain(sql)).pages.map((page) => join(location, page));
  const scan = (files: readonly string[]) => `read_parquet([${files.map(quoteText)}])`;
  const onDuckDb = async (files: readonly string[], where: string) =>
    (await duckdb.run(`FROM ${scan(files)} WHERE ${where}`)).getRowObjectsJS();
  const ours = async (where: string, prune: 'filters' | 'minmax') => {
    const { rows, stats } = await table.query(`FROM events WHERE ${where}`, { prune });
    return { rowCount: rows.length, ...stats };
  };
  const allFiles = await filesOf('FROM events');
  for (let count = 0; count < WARM_UP_COUNT; count++) await ours(next(workload), 'filters');
  await Promise.all([onDuckDb(allFiles, next(workload)), ours(next(workload), 'minmax')]);

  const [all, minMax, filters, overIdeal, afterMinMax, scanned, matching]: number[][] = Array.from(
    { length: 7 },
    () => [],
  );
  for (let count = 0; count < TIMED_COUNT; count++) {
    const where = next(workload);
    const [ms, result] = await timed(() => ours(where, 'filters'));
    filters.push(ms);
    afterMinMax.push(result.pagesAfterMinMax);
    scanned.push(result.pagesScanned);

    const candidates = await filesOf(`FROM events WHERE ${where}`);
    const found =
      candidates.length === 0
        ? []
        : await (await duckdb.run(`SELECT DISTINCT filename FROM ${scan(candidates)} WHERE ${where}`)).getRows();
    matching.push(found.length);
    if (found.length > 0) overIdeal.push(ms / (await timed(() => onDuckDb(found.map(String), where)))[0]);

    if (count % SLOW_EVERY !== 0) continue;
    const [allMs, expected] = await timed(() => onDuckDb(allFiles, where));
    if (expected.length !== result.rowCount)
      throw new Error(`${where} gave ${result.rowCount} rows, and DuckDB ${expected.length}.`);
    all.push(allMs);
    minMax.push((await timed(() => ours(where, 'minmax')))[0]);
  }
  const pages = [afterMinMax, scanned, matching].map((counts) => mean(counts).toFixed(1));
  return [
    workload.name,
    ...pages,
    ...[all, minMax, filters].map(median).map(msText),
    ratioText(median(all) / median(filters)),
    ratioText(median(overIdeal)),
  ];
}
