/** Counts pages scanned on vega-datasets' flights (US Bureau of Transportation Statistics) and places (GeoNames). */
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { createTable, type Table } from '../app/index.js';
import { seededRandom } from '../src/random.js';
import { quoteText } from '../src/sql/quoting.js';
import { plainDuckDb } from './support/events.js';
import { mean, printTable, type Settings } from './support/measure.js';

const DATA = 'node_modules/vega-datasets/data';
const QUERY_COUNT = 500;
const window = { size: QUERY_COUNT };

type Pick = <Item>(items: readonly Item[]) => Item;

interface Data {
  readonly table: Table;
  readonly location: string;
  readonly workloads: readonly { name: string; next: () => string; bitsPerKey?: number }[];
}

export async function benchRealData({ folder, seed }: Settings): Promise<void> {
  const random = seededRandom(seed);
  const pick: Pick = (items) => items[Math.floor(random() * items.length)];
  const duckdb = await plainDuckDb();
  const rows: string[][] = [];
  for (const load of [flights, places]) {
    const data = await load(folder, duckdb, pick);
    for (const { name, next, bitsPerKey = 12 } of data.workloads) {
      await data.table.alter({ bitsPerKey });
      const unseen = Array.from({ length: QUERY_COUNT }, next);
      await redesign(data.table, () => `${data.table.definition.time} > '9000-01-01'`);
      const before = await pagesOf(data, duckdb, unseen);
      await redesign(data.table, next);
      const { total, afterMinMax, scanned, matching } = await pagesOf(data, duckdb, unseen);
      const wastedShare = (count: number) => `${((100 * (count - matching)) / total).toFixed(2)}%`;
      rows.push([
        name,
        String(total),
        ...[afterMinMax, scanned, matching].map((count) => count.toFixed(1)),
        wastedShare(before.scanned),
        wastedShare(scanned),
      ]);
    }
    await data.table.close();
  }
  duckdb.closeSync();
  printTable(
    `Pages scanned on real data, the mean of ${QUERY_COUNT} queries`,
    ['Query', 'Pages', 'Min/max', 'Filters', 'Oracle', 'In vain, with no window', 'With one'],
    rows,
  );
}

/** Fills the window with these queries alone, and rebuilds every filter. */
async function redesign(table: Table, next: () => string): Promise<void> {
  for (let count = 0; count < QUERY_COUNT; count++) await table.query(`SELECT 1 FROM events WHERE ${next()} LIMIT 0`);
  await table.rebuild({ all: true });
}

/** Returns the mean pages that each step leaves. `matching`, the oracle, counts those that hold a matching row. */
async function pagesOf({ table, location }: Data, duckdb: DuckDBConnection, predicates: readonly string[]) {
  const files = (await table.explain('FROM events')).pages.map((page) => quoteText(join(location, page)));
  await duckdb.run(
    `CREATE TABLE IF NOT EXISTS "${location}" AS SELECT * EXCLUDE (filename), hash(filename) AS page FROM read_parquet([${files}], filename = true)`,
  );
  const [afterMinMax, scanned, matching]: number[][] = [[], [], []];
  for (const where of predicates) {
    const { pagesAfterMinMax, pagesScanned } = await table.explain(`FROM events WHERE ${where}`);
    afterMinMax.push(pagesAfterMinMax);
    scanned.push(pagesScanned);
    matching.push(
      Number(
        (await (await duckdb.run(`SELECT count(DISTINCT page) FROM "${location}" WHERE ${where}`)).getRows())[0][0],
      ),
    );
  }
  return { total: files.length, afterMinMax: mean(afterMinMax), scanned: mean(scanned), matching: mean(matching) };
}

async function distinct(table: Table, column: string): Promise<string[]> {
  return (await table.query(`SELECT DISTINCT ${column} AS value FROM events ORDER BY 1`)).rows.map(({ value }) =>
    String(value),
  );
}

async function flights(folder: string, _duckdb: DuckDBConnection, pick: Pick): Promise<Data> {
  const location = join(folder, 'flights');
  const columns = { date: 'timestamp', delay: 'int32', distance: 'int32', origin: 'string', destination: 'string' };
  const table = await createTable(location, {
    time: 'date',
    columns,
    indexes: [['origin'], ['origin', 'delay']],
    page: { rows: 10_000, bucket: 'month' },
    window,
  });
  await table.ingest(`${DATA}/flights-3m.parquet`);
  const airports = await distinct(table, 'origin');
  const some = () => [1, 2, 3].map(() => quoteText(pick(airports)));
  const workloads = [
    { name: "Flights, `origin LIKE 'AB%'`", next: () => `origin LIKE '${pick(airports).slice(0, 2)}%'` },
    {
      name: 'Flights, `origin IN (…) AND delay > 400`',
      next: () => `origin IN (${some()}) AND delay > ${pick([300, 400, 500])}`,
    },
  ];
  return { table, location, workloads };
}

/** The postcodes have no times. They are shuffled, as if each had been seen in an event. */
async function places(folder: string, duckdb: DuckDBConnection, pick: Pick): Promise<Data> {
  const [location, input] = [join(folder, 'places'), join(folder, 'places.parquet')];
  await duckdb.run(
    `COPY (SELECT now() AS ts, city, county, latitude FROM '${DATA}/zipcodes.csv' ORDER BY hash(zip_code)) TO ${quoteText(input)}`,
  );
  const columns = { ts: 'timestamp', city: 'string', county: 'string', latitude: 'float64' };
  const table = await createTable(location, {
    time: 'ts',
    columns,
    indexes: [['city'], ['county', 'city']],
    page: { rows: 4205 },
    window,
  });
  await table.ingest(input);
  const [cities, counties] = [await distinct(table, 'city'), await distinct(table, 'county')];
  const prefix = (length: number) =>
    quoteText(`${pick(cities.filter((city) => city.length >= length)).slice(0, length)}%`);
  const mixed = () => `city LIKE ${prefix(pick([3, 4, 5, 6, 7, 8, 9, 10]))}`;
  const workloads = [
    { name: 'Places, `city =`', next: () => `city = ${quoteText(pick(cities))}` },
    { name: 'Places, `city LIKE`, 6 letters', next: () => `city LIKE ${prefix(6)}` },
    {
      name: 'Places, `county = … AND city LIKE`, 1 letter',
      next: () => `county = ${quoteText(pick(counties))} AND city LIKE ${prefix(1)}`,
    },
    { name: 'Places, `city LIKE`, 3 to 10 letters', next: mixed },
    { name: 'The same, at 24 bits a key', next: mixed, bitsPerKey: 24 },
  ];
  return { table, location, workloads };
}
