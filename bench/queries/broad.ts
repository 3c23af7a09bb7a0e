/** Measures queries that filters cannot help, which must not be slower than on DuckDB alone. */
import { quoteText } from '../../src/sql/quoting.js';
import { COMMAND, countText, median, msText, printTable, ratioText, runProcess, timed } from '../support/measure.js';
import { type Bench, PAGE_ROWS, scanOf } from './workloads.js';

const RUNS = 11;
const ARROW_ROWS = 1_000_000;

type Work = () => Promise<unknown>;

/** Times the baseline and our version in turn. The first run of each is a warm-up, and is not counted. */
async function compare(name: string, baseline: Work, ours: Work): Promise<string[]> {
  const [theirs, own]: number[][] = [[], []];
  for (let run = 0; run <= RUNS; run++) {
    theirs.push((await timed(baseline))[0]);
    own.push((await timed(ours))[0]);
  }
  const [theirMs, ownMs] = [theirs, own].map((times) => median(times.slice(1)));
  return [name, msText(theirMs), msText(ownMs), ratioText(ownMs / theirMs)];
}

export async function benchBroad({ table, duckdb, files, location, next }: Bench): Promise<void> {
  const onAll = (sql: string) => sql.replace('events', scanOf(files));
  const both = (name: string, sql: string) =>
    compare(
      name,
      async () => (await duckdb.run(onAll(sql))).getRowObjectsJS(),
      async () => (await table.query(sql)).rows,
    );

  const arrowPages = Math.min(files.length, ARROW_ROWS / PAGE_ROWS);
  const [[end]] = await (
    await duckdb.run(`SELECT max(ts)::VARCHAR FROM ${scanOf(files.slice(0, arrowPages))}`)
  ).getRows();
  const many = `FROM events WHERE ts <= ${quoteText(String(end))}`;
  const selective = () => `FROM events WHERE ${next('range').where}`;
  const glob = `read_parquet(${quoteText(`${location}/2*/*.parquet`)})`;

  printTable(
    'Where filters do not help',
    ['Work', 'DuckDB', 'proteus-pages', 'Ratio of times'],
    [
      await both('A query that nothing can prune', 'SELECT count(*), avg(price) FROM events WHERE latency % 7 = 3'),
      await both(
        "`GROUP BY date_trunc('hour', ts)`",
        "SELECT date_trunc('hour', ts) AS hour, count(*), avg(latency) FROM events GROUP BY hour",
      ),
      await compare(
        `${countText(arrowPages * PAGE_ROWS)} rows as Arrow, against the same scan into a temporary table`,
        () =>
          duckdb.run(
            `CREATE OR REPLACE TEMP TABLE copied AS ${many.replace('events', scanOf(files.slice(0, arrowPages)))}`,
          ),
        async () => (await table.query(many)).toArrow(),
      ),
      await compare(
        'One `proteus query` of a range, whole process, against a Node script',
        () => runProcess('support/duckdb-process.js', [selective().replace('events', glob)]),
        () => runProcess(COMMAND, ['query', location, selective(), '--format', 'json']),
      ),
    ],
  );
}
