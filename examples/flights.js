// Streams three million real US flights into a table, and shows what its filters save.
// The data is from the US Bureau of Transportation Statistics (January to June 2001), packaged by vega-datasets.
//   node examples/flights.js [FOLDER]
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createTable } from 'proteus-pages';

const FLIGHTS = fileURLToPath(new URL('../node_modules/vega-datasets/data/flights-3m.parquet', import.meta.url));
const DEFAULT_FOLDER = join('.cache', 'flights');

const PREDICATES = [
  'delay BETWEEN 600 AND 610',
  'distance BETWEEN 1100 AND 1125',
  "origin = 'SFO' AND delay > 400",
  "origin IN ('BOS', 'DEN', 'SEA') AND delay BETWEEN 400 AND 450",
  "destination LIKE 'GS%' AND destination > 'GSP'",
  "date::DATE = '2001-02-14' AND delay > 120",
  'delay BETWEEN 10 AND 20',
];

const folder = process.argv[2] ?? DEFAULT_FOLDER;
if (folder === DEFAULT_FOLDER && existsSync(folder)) rmSync(folder, { recursive: true });
const table = await createTable(folder, {
  name: 'flights',
  time: 'date',
  columns: { date: 'timestamp', delay: 'int32', distance: 'int32', origin: 'string', destination: 'string' },
  indexes: [['delay'], ['distance'], ['destination'], ['origin', 'delay']],
  page: { rows: 10_000, bucket: 'month' },
});

console.log('US flights of 2001, from the Bureau of Transportation Statistics.');
const startedAt = performance.now();
const { rows, pages } = await table.ingest(FLIGHTS);
console.log(
  `Stored ${rows.toLocaleString('en')} rows in ${pages} pages in ${((performance.now() - startedAt) / 1000).toFixed(1)} s.\n`,
);

/** The count, the pages and the median time of a query. */
async function run(predicate, prune) {
  const runs = [];
  for (let count = 0; count < 7; count++) {
    const start = performance.now();
    const { rows, stats } = await table.query(`SELECT count(*) AS n, avg(distance) FROM flights WHERE ${predicate}`, {
      prune,
    });
    runs.push({ count: rows[0].n, pages: stats.pagesScanned, ms: performance.now() - start });
  }
  return runs.sort((a, b) => a.ms - b.ms)[3];
}

const width = Math.max(...PREDICATES.map(({ length }) => length));
const line = (first, ...rest) =>
  console.log(first.padEnd(width) + rest.map((cell) => String(cell).padStart(10)).join(''));
line('', '', 'pages by', 'pages by', 'ms with', 'ms with');
line('WHERE', 'flights', 'min/max', 'filters', 'min/max', 'filters');
for (const predicate of PREDICATES) {
  const [minMax, filters] = [await run(predicate, 'minmax'), await run(predicate, 'filters')];
  if (minMax.count !== filters.count) throw new Error(`The two counts for ${predicate} differ.`);
  line(predicate, filters.count, minMax.pages, filters.pages, minMax.ms.toFixed(1), filters.ms.toFixed(1));
}
await table.close();

console.log(`
The last two show where filters add little: min/max prunes time by itself, and a common value is in every page.
Try your own:
  npx proteus explain ${folder} "FROM flights WHERE delay > 1000 AND origin = 'HNL'"
  npx proteus inspect ${folder}

To see the pages and the filters in the console, run this and open http://127.0.0.1:4747/
  npx proteus serve ${folder}`);
