import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Table } from '../../app/index.js';
import { seededRandom } from '../../src/random.js';
import { quoteText } from '../../src/sql/quoting.js';
import { buildTable, DEVICE_COUNT, EVENT_GAP_MS, ID_GAP, plainDuckDb, START_MS } from '../support/events.js';
import type { Settings } from '../support/measure.js';

export const PAGES = 1000;
export const PAGE_ROWS = 20_000;

export type Kind = 'range' | 'equal' | 'prefix' | 'composite';

export const KIND_NAMES: Record<Kind, string> = {
  range: '`order_id BETWEEN`',
  equal: '`order_id =`',
  prefix: "`trace LIKE 'ab12cd%'`",
  composite: '`device = … AND ts BETWEEN`',
};
export const KINDS = Object.keys(KIND_NAMES) as Kind[];

/** A predicate as SQL, and its values for the engines that take no SQL. */
export interface Predicate {
  readonly where: string;
  readonly values: readonly (number | string)[];
}

/** Makes predicates that match a few rows, whatever the table's size. `ids` is a sample of the table's ids. */
export function predicateMaker(seed: number, rowCount: number, ids: readonly number[] = []): (kind: Kind) => Predicate {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const makers: Record<Kind, () => Predicate> = {
    range() {
      const lo = below(rowCount * ID_GAP);
      const values = [lo, lo + ID_GAP + below(3 * ID_GAP)];
      return { where: `order_id BETWEEN ${values.join(' AND ')}`, values };
    },
    equal() {
      const id = ids[below(ids.length)];
      return { where: `order_id = ${id}`, values: [id] };
    },
    prefix() {
      const prefix = below(16 ** 6)
        .toString(16)
        .padStart(6, '0');
      return { where: `trace LIKE '${prefix}%'`, values: [prefix] };
    },
    composite() {
      const span = rowCount * EVENT_GAP_MS;
      const since = START_MS + random() * span * 0.97;
      const values = [
        `device-${below(DEVICE_COUNT)}`,
        ...[since, since + span * 0.03].map((ms) => new Date(ms).toISOString()),
      ];
      const [device, from, to] = values.map(quoteText);
      return { where: `device = ${device} AND ts BETWEEN ${from} AND ${to}`, values };
    },
  };
  return (kind) => makers[kind]();
}

/** The table of the query benchmarks, and a DuckDB to compare it with. */
export interface Bench {
  readonly table: Table;
  readonly duckdb: DuckDBConnection;
  readonly folder: string;
  readonly location: string;
  readonly files: readonly string[];
  next(kind: Kind): Predicate;
}

export async function withBench(settings: Settings, work: (bench: Bench) => Promise<void>): Promise<void> {
  const { folder, seed, scale } = settings;
  const [location, pages] = [join(folder, 'table'), Math.ceil(PAGES * scale)];
  const table = await buildTable(location, {
    pages,
    pageRows: PAGE_ROWS,
    indexes: [['order_id'], ['trace'], ['device', 'ts']],
    seed,
  });
  const duckdb = await plainDuckDb();
  const files = (await table.explain('FROM events')).pages.map((page) => join(location, page));
  const ids = (
    await table.query(`SELECT order_id FROM events USING SAMPLE reservoir(5000 ROWS) REPEATABLE (${seed})`)
  ).rows.map((row) => Number(row.order_id));
  await work({ table, duckdb, folder, location, files, next: predicateMaker(seed, pages * PAGE_ROWS, ids) });
  await table.close();
  duckdb.closeSync();
}

export function scanOf(files: readonly string[]): string {
  return `read_parquet([${files.map(quoteText)}])`;
}

/** Runs random queries, which warm the caches and fill the window. */
export async function warmUp(
  { table, next }: Pick<Bench, 'table' | 'next'>,
  kinds: readonly Kind[],
  count = 500,
): Promise<void> {
  for (let done = 0; done < count; done++)
    for (const kind of kinds) await table.query(`FROM events WHERE ${next(kind).where}`);
}
