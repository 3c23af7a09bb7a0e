/** Counts S3 requests and bytes at a proxy in front of moto. It reports no times, as moto's say nothing of AWS. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createTable, openTable } from '../app/index.js';
import { seededRandom } from '../src/random.js';
import { definitionWith, ID_GAP, START_MS, writeEvents } from './support/events.js';
import { countText, mean, printTable, ratioText, type Settings } from './support/measure.js';
import { BUCKET, type Exchange, isFilterRead, isPageRead, startS3 } from './support/s3-server.js';

const PAGES = 1000;
const PAGE_ROWS = 20_000;
/** Each query runs on a newly opened table, with empty caches. Without filters it reads every page, so few run. */
const QUERY_COUNTS = { filters: 20, minmax: 2 };
const APPEND_COUNT = 200;
const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
const TABLE_URL = `s3://${BUCKET}/events`;

type Server = Awaited<ReturnType<typeof startS3>>;

const PREDICATES: Record<string, (random: () => number, rowCount: number) => string> = {
  '`order_id BETWEEN`'(random, rowCount) {
    const id = Math.floor(random() * rowCount * ID_GAP);
    return `order_id BETWEEN ${id} AND ${id + ID_GAP + Math.floor(random() * 3 * ID_GAP)}`;
  },
  "`trace LIKE 'ab12cd%'`": (random) =>
    `trace LIKE '${Math.floor(16 ** 6 * (1 + random()))
      .toString(16)
      .slice(1)}%'`,
};

export async function benchS3({ folder, seed, scale }: Settings): Promise<void> {
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  const python = execFileSync(process.execPath, [join(PROJECT, 'scripts/python.js'), 'tests'], { encoding: 'utf8' });
  const server = await startS3(python.trim(), PROJECT);
  try {
    const rowCount = Math.ceil(PAGES * scale) * PAGE_ROWS;
    const input = join(folder, 'events.parquet');
    await writeEvents(input, 'parquet', rowCount, seed);
    const table = await createTable(TABLE_URL, definitionWith([['order_id'], ['trace']], PAGE_ROWS), server.options);
    await table.ingest(input);
    const { pages } = await table.inspect();
    await table.close();

    const random = seededRandom(seed);
    const rows: string[][] = [];
    for (const [name, predicate] of Object.entries(PREDICATES))
      rows.push(...(await compareModes(server, name, () => predicate(random, rowCount))));
    printTable(
      `The first query of a process, on ${countText(pages)} pages of ${countText(PAGE_ROWS)} rows in S3 (means)`,
      ['Query', 'Pruning', 'Page reads', 'Page MB', 'Filter reads', 'Filter MB', 'Other requests', 'Fewer page reads'],
      rows,
    );
    await countOtherWork(server);
  } finally {
    await server.stop();
  }
}

async function compareModes(server: Server, name: string, next: () => string): Promise<string[][]> {
  const predicates = Array.from({ length: QUERY_COUNTS.filters }, next);
  const answers = new Map<string, number>();
  const rows: string[][] = [];
  let readsWithoutFilters = 0;
  for (const prune of ['minmax', 'filters'] as const) {
    const runs: Exchange[][] = [];
    for (const where of predicates.slice(0, QUERY_COUNTS[prune])) {
      const table = await openTable(TABLE_URL, server.options);
      const ask = async () => {
        const found = (await table.query(`FROM events WHERE ${where}`, { prune })).rows.length;
        if ((answers.get(where) ?? found) !== found) throw new Error(`${where} gave another answer with filters.`);
        answers.set(where, found);
      };
      runs.push(await server.record(ask));
      await table.close();
    }
    const count = (isKind: (exchange: Exchange) => boolean) => mean(runs.map((run) => run.filter(isKind).length));
    const cells = (isKind: (exchange: Exchange) => boolean) => [
      count(isKind).toFixed(1),
      (mean(runs.map((run) => bytesOf(run.filter(isKind)))) / 1e6).toFixed(1),
    ];
    readsWithoutFilters ||= count(isPageRead);
    const others = count((exchange) => !isPageRead(exchange) && !isFilterRead(exchange)).toFixed(1);
    const gain = prune === 'filters' ? ratioText(readsWithoutFilters / count(isPageRead)) : '';
    rows.push([name, prune, ...cells(isPageRead), ...cells(isFilterRead), others, gain]);
  }
  return rows;
}

async function countOtherWork(server: Server): Promise<void> {
  const rows: string[][] = [];
  const measure = async (name: string, times: number, work: (at: number) => Promise<unknown>) => {
    const exchanges = await server.record(async () => {
      for (let at = 0; at < times; at++) await work(at);
    });
    const kindOf = ({ key, method }: Exchange) => (key.startsWith('?') ? 'LIST' : method.replace('HEAD', 'GET'));
    const counts = ['GET', 'LIST', 'PUT', 'DELETE'].map(
      (kind) => exchanges.filter((each) => kindOf(each) === kind).length,
    );
    rows.push([
      name,
      ...counts.map((count) => (count / times).toFixed(1)),
      countText(bytesOf(exchanges) / times / 1000),
    ]);
  };
  await measure('Opening the table', 1, async () => (await openTable(TABLE_URL, server.options)).close());
  const table = await openTable(TABLE_URL, server.options);
  const sql = 'FROM events WHERE order_id BETWEEN 5000 AND 9000';
  await table.query(sql);
  await measure('A query whose filters and pages are cached', 20, () => table.query(sql));
  const event = (at: number) => ({ ts: new Date(START_MS + at), order_id: at, trace: String(at) });
  await measure('A commit of one small page, with its share of checkpoints and packs', APPEND_COUNT, (at) =>
    table.append([event(at)]),
  );
  await table.close();
  printTable(
    'Requests for other work on that table (means)',
    ['Work', 'GET, HEAD', 'LIST', 'PUT', 'DELETE', 'kB'],
    rows,
  );
}

function bytesOf(exchanges: readonly Exchange[]): number {
  return exchanges.reduce((sum, { byteCount }) => sum + byteCount, 0);
}
