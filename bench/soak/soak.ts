/** Measures whether memory stays level as pages come and go, and while the reader of a large result stalls. */
import { join } from 'node:path';
import { createTable } from '../../app/index.js';
import { countText, median, megabytesText, printTable, runProcess, type Settings } from '../support/measure.js';
import { startServerProcess } from '../support/server-process.js';
import { CHURN_DEFINITION, churn, PAGES_PER_ROUND, type Subject } from './churn.js';
import { benchStalled } from './stalled.js';

const WARM_UP_PAGES = 3000;
const FURTHER_PAGES = 10_000;
const STEP_COUNT = 4;
/** Memory rises and falls with each collection, so a figure is the median of this many rounds. */
const ROUNDS_PER_FIGURE = 10;

export async function benchSoak(settings: Settings): Promise<void> {
  await benchChurn(settings);
  await benchStalled(settings);
}

async function benchChurn({ folder, seed, scale }: Settings): Promise<void> {
  const roundsFor = (pageCount: number) => Math.ceil((pageCount * scale) / PAGES_PER_ROUND);
  const [warmUp, step] = [roundsFor(WARM_UP_PAGES), roundsFor(FURTHER_PAGES / STEP_COUNT)];
  const ends = Array.from({ length: STEP_COUNT + 1 }, (_, at) => warmUp + at * step);
  const rowOf = (name: string, memory: readonly number[]) => {
    const figures = ends.map((end) => median(memory.slice(Math.max(0, end - ROUNDS_PER_FIGURE), end)));
    return [name, ...[...figures, figures[STEP_COUNT] - figures[0]].map(megabytesText)];
  };
  printTable(
    'Resident memory as pages are appended, read and vacuumed',
    ['Pages so far', ...ends.map((end) => countText(end * PAGES_PER_ROUND)), 'Growth after the warm-up'],
    [
      rowOf('The library', await churnLibrary(join(folder, 'library'), ends[STEP_COUNT], seed)),
      rowOf('The server', await churnServer(join(folder, 'server'), ends[STEP_COUNT], seed)),
    ],
  );
}

async function churnLibrary(location: string, roundCount: number, seed: number): Promise<number[]> {
  await (await createTable(location, CHURN_DEFINITION)).close();
  const { output } = await runProcess('soak/library-process.js', ['churn', location, `${roundCount}`, `${seed}`]);
  return JSON.parse(output);
}

/** A server vacuums only once an hour, so this process does that for it. */
async function churnServer(location: string, roundCount: number, seed: number): Promise<number[]> {
  const keeper = await createTable(location, CHURN_DEFINITION);
  const server = await startServerProcess(location, ['--ingest']);
  const subject: Subject = {
    append: (rows) => server.send('/v1/events', rows),
    read: async (sql) => JSON.parse(await server.send('/v1/query', { sql })).rows.length,
    residentBytes: async () => (await server.memory()).bytes,
  };
  try {
    return await churn(subject, keeper, roundCount, seed);
  } finally {
    await server.stop();
    await keeper.close();
  }
}
