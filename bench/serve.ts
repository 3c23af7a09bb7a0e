import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { Table } from '../app/index.js';
import { messageOf } from '../src/errors.js';
import { seededRandom } from '../src/random.js';
import { buildTable, DEVICE_COUNT, EVENT_GAP_MS, ID_GAP, START_MS } from './support/events.js';
import {
  countText,
  median,
  megabytesText,
  msText,
  printTable,
  quantile,
  ratioText,
  type Settings,
  timed,
} from './support/measure.js';
import { type ServerProcess, startServerProcess } from './support/server-process.js';

const PAGES = 1000;
const PAGE_ROWS = 20_000;
/** How many queries are timed at the full scale. The same number run first, as a warm-up. */
const TIMED_COUNT = 1000;

const CLIENTS = 32;
const PERIOD_MS = 10_000;
/** How many periods are measured. A warm-up period comes first, and is shown separately. */
const PERIODS = 6;
const BATCH_ROWS = 1000;
const BATCH_INTERVAL_MS = 250;
const CHECK_INTERVAL_MS = 500;

interface Context {
  readonly server: ServerProcess;
  readonly table: Table;
  readonly rowCount: number;
  below(limit: number): number;
}

type Workload = (context: Context) => { sql: string; params?: number[] };

const WORKLOADS: Record<string, Workload> = {
  '`order_id BETWEEN`'({ below, rowCount }) {
    const id = below(rowCount * ID_GAP);
    return { sql: `FROM events WHERE order_id BETWEEN ${id} AND ${id + ID_GAP + below(3 * ID_GAP)}` };
  },
  '`order_id BETWEEN ? AND ?`'({ below, rowCount }) {
    const id = below(rowCount * ID_GAP);
    return { sql: 'FROM events WHERE order_id BETWEEN ? AND ?', params: [id, id + ID_GAP + below(3 * ID_GAP)] };
  },
  "`trace LIKE 'ab12cd%'`": ({ below }) => ({ sql: `FROM events WHERE trace LIKE '${hex(below(16 ** 6), 6)}%'` }),
};

const hex = (value: number, digits: number) => value.toString(16).padStart(digits, '0');

export async function benchServe({ folder, seed, scale }: Settings): Promise<void> {
  const location = join(folder, 'table');
  const pages = Math.ceil(PAGES * scale);
  const table = await buildTable(location, { pages, pageRows: PAGE_ROWS, indexes: [['order_id'], ['trace']], seed });
  const random = seededRandom(seed);
  const shared = { table, rowCount: pages * PAGE_ROWS, below: (limit: number) => Math.floor(random() * limit) };
  const size = `${countText(pages)} pages of ${countText(PAGE_ROWS)} rows`;

  // Upkeep is off, because the library that the server is compared with runs none either.
  const quiet = await startServerProcess(location, ['--upkeep-share', '0']);
  const rows: string[][] = [];
  for (const [name, workload] of Object.entries(WORKLOADS))
    rows.push([
      name,
      ...(await measureOverhead(workload, { ...shared, server: quiet }, Math.ceil(TIMED_COUNT * scale))),
    ]);
  await quiet.stop();
  const header = ['Query', 'Library, median', 'HTTP, median', 'HTTP adds', 'Ratio'];
  printTable(`HTTP against the library, one client, on ${size}`, header, rows);

  const server = await startServerProcess(location, ['--ingest']);
  await measureLoad({ ...shared, server }, size);
  await server.stop();
  await table.close();
}

/** Sends each query to the library and the server, alternating which is first. Both times include parsing rows. */
async function measureOverhead(workload: Workload, context: Context, timedCount: number): Promise<string[]> {
  const [library, http]: number[][] = [[], []];
  for (let count = 0; count < 2 * timedCount; count++) {
    const { sql, params } = workload(context);
    const ways = [
      { times: library, ask: async () => (await context.table.query(sql, { params })).rows },
      { times: http, ask: async () => JSON.parse(await context.server.send('/v1/query', { sql, params })).rows },
    ];
    const rowCounts = new Set<number>();
    for (const { times, ask } of count % 2 === 0 ? ways : ways.reverse()) {
      const [ms, rows] = await timed(ask);
      if (count >= timedCount) times.push(ms);
      rowCounts.add(rows.length);
    }
    if (rowCounts.size > 1) throw new Error(`The library and the server disagree on ${sql}.`);
  }
  const [libraryMs, httpMs] = [median(library), median(http)];
  return [...[libraryMs, httpMs, httpMs - libraryMs].map(msText), ratioText(httpMs / libraryMs)];
}

interface Sample {
  readonly kind: 'query' | 'batch' | 'health' | 'memory' | 'error';
  readonly period: number;
  readonly value: number;
}

async function measureLoad(context: Context, size: string): Promise<void> {
  const { server, table, below } = context;
  const samples: Sample[] = [];
  const startedAt = performance.now();
  const period = () => Math.floor((performance.now() - startedAt) / PERIOD_MS);
  const repeat = async (kind: Sample['kind'], intervalMs: number, measure: () => Promise<number>) => {
    for (let count = 1; period() <= PERIODS; count++) {
      try {
        samples.push({ kind, period: period(), value: await measure() });
      } catch (error) {
        if (!samples.some((sample) => sample.kind === 'error')) console.error(`First error: ${messageOf(error)}`);
        samples.push({ kind: 'error', period: Math.min(PERIODS, period()), value: 1 });
      }
      if (intervalMs > 0) await setTimeout(Math.max(0, startedAt + count * intervalMs - performance.now()));
    }
  };
  const msOf = async (...request: Parameters<ServerProcess['send']>) => (await timed(() => server.send(...request)))[0];
  const workloads = Object.values(WORKLOADS);
  let rowCount = context.rowCount;
  await Promise.all([
    ...Array.from({ length: CLIENTS }, () =>
      repeat('query', 0, () => msOf('/v1/query', workloads[below(workloads.length)](context))),
    ),
    repeat('batch', BATCH_INTERVAL_MS, async () => {
      const ms = await msOf('/v1/events', batchAfter(rowCount, context), { 'idempotency-key': `${rowCount}` });
      rowCount += BATCH_ROWS;
      return ms;
    }),
    repeat('health', CHECK_INTERVAL_MS, () => msOf('/healthz')),
    repeat('memory', CHECK_INTERVAL_MS, async () =>
      Number(/^process_resident_memory_bytes (\d+)/m.exec(await server.send('/metrics'))?.[1]),
    ),
  ]);
  const { rows } = await table.query('SELECT count(*) AS count FROM events');
  if (Number(rows[0].count) !== rowCount) throw new Error(`The table has ${rows[0].count} rows, not ${rowCount}.`);
  printLoad(samples, size);
}

function batchAfter(first: number, { below, rowCount }: Context): object[] {
  return Array.from({ length: BATCH_ROWS }, (_, at) => ({
    ts: new Date(START_MS + (first + at) * EVENT_GAP_MS),
    order_id: below(rowCount * ID_GAP),
    device: `device-${below(DEVICE_COUNT)}`,
    trace: hex(below(2 ** 32), 8) + hex(below(2 ** 32), 8),
    price: below(100_000) / 100,
    latency: below(500),
  }));
}

function printLoad(samples: readonly Sample[], size: string): void {
  const rowOf = (label: string, first: number, last = first) => {
    const of = (kind: Sample['kind']) =>
      samples
        .filter((each) => each.kind === kind && each.period >= first && each.period <= last)
        .map(({ value }) => value);
    const seconds = ((last - first + 1) * PERIOD_MS) / 1000;
    const msAt = (kind: Sample['kind'], share: number) => msText(quantile(of(kind), share) ?? Number.NaN);
    return [
      label,
      countText(of('query').length / seconds),
      msAt('query', 0.5),
      msAt('query', 0.99),
      countText((of('batch').length * BATCH_ROWS) / seconds),
      msAt('batch', 0.5),
      msAt('health', 0.99),
      megabytesText(median(of('memory'))),
      of('error').length,
    ];
  };
  const periods = Array.from({ length: PERIODS }, (_, at) => rowOf(`to ${((at + 1) * PERIOD_MS) / 1000} s`, at + 1));
  printTable(
    `${CLIENTS} clients during ingest and upkeep, on ${size}, with the clients on the same machine`,
    [
      'Period',
      'Queries a second',
      'p50',
      'p99',
      'Rows a second',
      'Batch p50',
      'Health p99',
      'Resident memory',
      'Errors',
    ],
    [rowOf('warming up', 0), ...periods, rowOf('**the minute**', 1, PERIODS)],
  );
}
