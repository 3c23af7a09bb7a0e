// Data from the vega-datasets package: flights from the U.S. Bureau of Transportation Statistics, and place names from
// GeoNames (CC BY 4.0). The paths are those of this project's own node_modules.
import { readdirSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { equalTo, number, type Random, startingWith, times, utf8, type Workload } from './workload.js';

const DATA = 'node_modules/vega-datasets/data';
const FLIGHTS_PER_PAGE = 10_000;
const FLIGHT_PAGES = 20;

export async function realWorkloads(): Promise<Workload[]> {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  const select = async (sql: string) => (await connection.runAndReadAll(sql)).getRows();
  const cities = await select(`SELECT DISTINCT city FROM '${DATA}/zipcodes.csv' ORDER BY city`);
  const flights = await select(
    `SELECT origin, delay FROM '${DATA}/flights-3m.parquet' LIMIT ${FLIGHTS_PER_PAGE * FLIGHT_PAGES}`,
  );
  connection.closeSync();
  instance.closeSync();
  return [
    ...nameWorkloads(cities.map(([city]) => utf8(String(city)))),
    ...pathWorkloads(readdirSync('node_modules', { recursive: true, encoding: 'utf8' }).sort().map(utf8)),
    flightWorkload(flights.map(([origin, delay]) => [String(origin), number(Number(delay))])),
  ];
}

/** Draws pages of about 40% of the population, so an absent value is often very like one in the page. */
function pagesOf(population: readonly string[]) {
  return (random: Random) => times(population.length >>> 1, () => [random.pick(population)]);
}

function nameWorkloads(names: readonly string[]): Workload[] {
  const common = { keys: 'US place names', rows: pagesOf(names) };
  return [
    { ...common, queries: 'equality', query: (random) => equalTo(random.pick(names)) },
    { ...common, queries: 'prefix of 5', query: (random) => startingWith(random.pick(names).slice(0, 5)) },
    {
      ...common,
      queries: 'prefix of 3 to 10',
      query: (random) => startingWith(random.pick(names).slice(0, random.between(3, 10))),
    },
  ];
}

function pathWorkloads(paths: readonly string[]): Workload[] {
  const common = { keys: 'file paths', rows: pagesOf(paths) };
  const folderOf = (path: string) => path.slice(0, path.lastIndexOf('/') + 1) || `${path}/`;
  const folders = [...new Set(paths.map(folderOf))];
  const anyPrefixOf = (path: string, random: Random) => startingWith(path.slice(0, random.between(1, path.length)));
  return [
    { ...common, queries: 'equality', query: (random) => equalTo(random.pick(paths)) },
    { ...common, queries: 'folder', query: (random) => startingWith(random.pick(folders)) },
    { ...common, queries: 'any prefix', query: (random) => anyPrefixOf(random.pick(paths), random) },
  ];
}

function flightWorkload(flights: readonly string[][]): Workload {
  return {
    keys: 'flights: origin, delay',
    queries: 'origin and delay > 400',
    rows(random) {
      const start = FLIGHTS_PER_PAGE * random.below(FLIGHT_PAGES);
      return flights.slice(start, start + FLIGHTS_PER_PAGE);
    },
    query: (random) => ({ equal: [random.pick(flights)[0]], lo: number(401), end: number(2n ** 63n - 1n) }),
  };
}
