/** Measures what a table costs for each page, and extrapolates that to 1 TB and 100 TB. */
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { openTable } from '../app/index.js';
import { closeStore, storeAt, writable } from '../operators/store.js';
import type { Key } from '../src/keys/key.js';
import { isKnown } from '../src/page.js';
import { seededRandom } from '../src/random.js';
import { buildTable } from './support/events.js';
import { countText, printTable, type Settings } from './support/measure.js';

const PAGES = 40;
const PAGE_ROWS = 100_000;
/** The log is measured at this many pages, whose entries repeat those of the real ones under other names. */
const LOGGED_PAGES = 50_000;
/** A table is checkpointed at each hundredth commit. */
const COMMITS = 100;
const QUERY_COUNT = 30;
const TABLE_BYTES = [1e12, 1e14];

export async function benchSizing({ folder, seed, scale }: Settings): Promise<void> {
  const location = join(folder, 'table');
  const table = await buildTable(location, { pages: PAGES, pageRows: PAGE_ROWS, indexes: [['order_id']], seed });
  const { rows, pages, bytes, indexes } = await table.inspect();
  await table.close();
  const log = await measureLog(location, Math.ceil(LOGGED_PAGES * scale));

  const forEachPage: [name: string, value: number, text: (value: number) => string][] = [
    ['Pages', 1, countText],
    ['Rows', rows / pages, countText],
    ['Parquet', bytes / pages, sizeText],
    ['Filters, for each index on a unique key', indexes[0].bytes / pages, sizeText],
    ['Commits, until vacuum deletes them', log.commitBytes, sizeText],
    ['A checkpoint', log.checkpointBytes, sizeText],
    ['Memory for the open log', log.heapBytes, sizeText],
    ['CPU time to open', log.openMs, durationText],
    ['CPU time for a query to test min/max', log.pruneMs, durationText],
  ];
  printTable(
    'Measured for each page, and multiplied out',
    ['', 'One page', '1 TB', '100 TB'],
    forEachPage.map(([name, value, text]) => [
      name,
      text(value),
      ...TABLE_BYTES.map((total) => text((value * total * pages) / bytes)),
    ]),
  );
}

/** Measures the log's size, memory and CPU time, each divided by the number of pages. */
async function measureLog(location: string, pageCount: number) {
  const logged = await growLog(location, pageCount);
  const sizeOf = async (ending: string) => {
    const names = (await readdir(join(location, '_delta_log'))).filter((name) => name.endsWith(ending));
    const sizes = await Promise.all(names.map(async (name) => (await stat(join(location, '_delta_log', name))).size));
    return sizes.reduce((sum, size) => sum + size, 0) / logged;
  };
  setFlagsFromString('--expose-gc');
  const collectGarbage: () => void = runInNewContext('gc');
  const heapUsed = () => {
    collectGarbage();
    return process.memoryUsage().heapUsed;
  };
  const before = heapUsed();
  const [openMs, table] = await cpuTimed(() => openTable(location));
  const heapBytes = (heapUsed() - before) / logged;
  const askMany = async () => {
    for (let count = 0; count < QUERY_COUNT; count++) await table.query("FROM events WHERE ts < '2000-01-01'");
  };
  await askMany();
  const [queriesMs] = await cpuTimed(askMany);
  await table.close();
  const [commitBytes, checkpointBytes] = [await sizeOf('.json'), await sizeOf('.checkpoint.parquet')];
  return {
    commitBytes,
    checkpointBytes,
    heapBytes,
    openMs: openMs / logged,
    pruneMs: queriesMs / QUERY_COUNT / logged,
  };
}

/** Commits empty files as pages until a checkpoint is written. Their bounds vary, or it would compress too well. */
async function growLog(location: string, pageCount: number): Promise<number> {
  const store = writable(await storeAt(location));
  const [real, { version }] = [store.log.snapshot.pages.filter(isKnown), store.log.snapshot];
  const random = seededRandom(1);
  const digits = (length: number) => Array.from({ length }, () => Math.floor(16 * random()).toString(16)).join('');
  const varied = (key: Key | undefined) =>
    typeof key === 'bigint'
      ? key + BigInt(Math.floor(random() * 1e5))
      : key && key.slice(0, 4) + digits(key.length - 4);
  for (let commit = version; commit < COMMITS; commit++) {
    const added = Array.from({ length: Math.ceil(pageCount / (COMMITS - version)) }, (_, at) => {
      const page = real[at % real.length];
      const bounds = page.bounds.map((each) => ({ ...each, min: varied(each.min), max: varied(each.max) }));
      return { ...page, key: `${dirname(page.key)}/${randomUUID()}.parquet`, bounds };
    });
    for (const { key } of added) writeFileSync(join(location, key), '');
    await store.log.commit(() => ({ operation: 'WRITE', added }));
  }
  await closeStore(store);
  return store.log.snapshot.pages.length;
}

/** Measures the CPU time of all threads. Unlike elapsed time, it hardly depends on the machine's other load. */
async function cpuTimed<Result>(work: () => Promise<Result>): Promise<[ms: number, result: Result]> {
  const before = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(before);
  return [(user + system) / 1000, result];
}

function sizeText(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(bytes * 1.005) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(2))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

function durationText(ms: number): string {
  const [value, unit] = ms < 1 ? [1000 * ms, 'µs'] : ms < 1000 ? [ms, 'ms'] : [ms / 1000, 's'];
  return `${Number(value.toPrecision(2))} ${unit}`;
}
