/** Compares other engines. It installs several hundred megabytes of Python packages, so it runs only when named. */
import { execFileSync } from 'node:child_process';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { quoteText } from '../../src/sql/quoting.js';
import { median, megabytesText, msText, printTable, timed } from '../support/measure.js';
import { type Bench, KIND_NAMES, KINDS, type Predicate, scanOf, warmUp } from './workloads.js';

const QUERY_COUNT = 9;
const GROUPING = "SELECT date_trunc('hour', ts) AS hour, count(*), avg(latency) FROM events GROUP BY hour";

/** One engine's results. `runs` has a list for each kind of query, and a last one for the grouping. */
interface Outcome {
  readonly name: string;
  readonly bytes: number;
  readonly runs: readonly (readonly (readonly [ms: number, rowCount: number])[])[];
}

export async function benchAlternatives(bench: Bench): Promise<void> {
  const { table, duckdb, files, folder, location, next } = bench;
  await warmUp(bench, KINDS);
  await table.rebuild({ all: true });
  const predicates: Predicate[][] = KINDS.map((kind) => Array.from({ length: QUERY_COUNT }, () => next(kind)));
  const statements = [
    ...predicates.map((some) => some.map(({ where }) => `FROM events WHERE ${where}`)),
    Array(QUERY_COUNT).fill(GROUPING),
  ];
  const runAll = async (rowCountOf: (sql: string) => Promise<number>) => {
    const runs: [number, number][][] = statements.map(() => []);
    for (const [at, some] of statements.entries())
      for (const sql of some) runs[at].push(await timed(() => rowCountOf(sql)));
    return runs;
  };

  const report = await table.inspect();
  const filterBytes = report.indexes.reduce((sum, { bytes }) => sum + bytes, 0);
  const ours = {
    name: `proteus-pages (${megabytesText(filterBytes)} of it filters)`,
    bytes: report.bytes + filterBytes,
    runs: await runAll(async (sql) => (await table.query(sql)).rows.length),
  };

  const database = join(folder, 'native.duckdb');
  await duckdb.run(
    `ATTACH ${quoteText(database)} AS native; USE native; CREATE TABLE events AS FROM ${scanOf(files)}; CHECKPOINT`,
  );
  const onNative = async (name: string) => ({
    name,
    bytes: (await stat(database)).size,
    runs: await runAll(async (sql) => (await (await duckdb.run(sql)).getRowsJS()).length),
  });
  const native = [await onNative('DuckDB table')];
  await duckdb.run('CREATE INDEX by_order ON events (order_id); CREATE INDEX by_device ON events (device); CHECKPOINT');
  native.push(await onNative('DuckDB table, indexes on `order_id` and `device`'));

  const python = execFileSync(process.execPath, ['scripts/python.js', 'alternatives'], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  }).trim();
  const input = JSON.stringify({
    location,
    folder,
    files,
    bytes: report.bytes,
    predicates: Object.fromEntries(KINDS.map((kind, at) => [kind, predicates[at]])),
  });
  const others: Outcome[] = JSON.parse(
    execFileSync(python, ['bench/queries/alternatives.py'], {
      input,
      encoding: 'utf8',
      stdio: ['pipe', 'pipe', 'inherit'],
    }),
  );

  const countsOf = ({ runs }: Outcome) => runs.map((some) => some.map(([, rowCount]) => rowCount)).join();
  const rows = [ours, ...native, ...others].map((outcome) => {
    if (countsOf(outcome) !== countsOf(ours)) throw new Error(`${outcome.name} found other rows than we did.`);
    return [
      outcome.name,
      ...outcome.runs.map((some) => msText(median(some.map(([ms]) => ms)))),
      megabytesText(outcome.bytes),
    ];
  });
  printTable(
    'Alternatives on the same events',
    ['', ...KINDS.map((kind) => KIND_NAMES[kind]), '`GROUP BY` hour', 'On disk'],
    rows,
  );
}
