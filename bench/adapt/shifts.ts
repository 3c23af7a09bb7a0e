/** Reproduces Figures 7 and 8 of the Proteus paper through SQL: how filters adapt when the workload shifts. */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Table } from '../../app/index.js';
import { countText, printTable, ratioText, type Settings } from '../support/measure.js';
import { type Series, shiftsChart } from './chart.js';
import { Events, type Kind, newTable, percentText, runMany, Tally, WINDOW_SIZE } from './workloads.js';

const PAGES = 40;
const QUERIES = 3 * WINDOW_SIZE;
const BATCH = 200;
/** Scanning every page is slow, so only one query in this many runs with min/max alone, and its time is scaled up. */
const MINMAX_EVERY = 20;
const QUERIES_PER_NEW_PAGE = 1000;
/** The window is replaced in seconds here, not hours, so upkeep runs more often than it does by default. */
export const UPKEEP = { intervalMs: 250 };

export async function benchShifts(settings: Settings): Promise<void> {
  const all: Series[] = [];
  for (const isSudden of [false, true]) {
    for (const [from, to] of [
      ['wide', 'narrow'],
      ['narrow', 'wide'],
    ] as const)
      all.push(await shift(settings, from, to, isSudden));
  }
  const seconds = (tallies: readonly Tally[], scale = 1) =>
    `${((scale * tallies.reduce((sum, { ms }) => sum + ms, 0)) / 1000).toFixed(1)} s`;
  printTable(
    `Shifts over ${countText(QUERIES)} queries, on ${PAGES} pages and more arriving, with a window of ${countText(WINDOW_SIZE)}`,
    ['Shift', 'Pages in vain: adaptive', 'frozen', 'Query time: adaptive', 'frozen', 'min/max only'],
    all.map(({ title, adaptive, frozen, minMax }) => [
      title,
      ...[adaptive, frozen].map((tallies) => countText(tallies.reduce((sum, { wasted }) => sum + wasted, 0))),
      seconds(adaptive),
      seconds(frozen),
      seconds(minMax, MINMAX_EVERY),
    ]),
  );
  if (settings.charts) await writeFile(join(settings.charts, 'shifts.svg'), shiftsChart(all, BATCH, MINMAX_EVERY));

  const recoveries = [await recovery(settings, 'wide', 'narrow'), await recovery(settings, 'narrow', 'wide')];
  printTable(
    'One window after a sudden shift',
    ['Shift', 'Rate before upkeep', 'After', 'Filters built fresh', 'Ratio', 'Rebuilds in three more windows'],
    recoveries,
  );
}

async function designedFor(table: Table, events: Events, kind: Kind): Promise<Table> {
  await runMany(table, WINDOW_SIZE, () => events.predicate(kind));
  await table.rebuild({ all: true });
  return table;
}

async function shift({ folder, seed }: Settings, from: Kind, to: Kind, isSudden: boolean): Promise<Series> {
  const title = `${isSudden ? 'Sudden' : 'Gradual'}, ${from} to ${to}`;
  const events = new Events(seed);
  const rows = events.more(PAGES);
  const adaptive = await designedFor(await newTable(folder, `${title} a`, rows), events, from);
  const frozen = await designedFor(await newTable(folder, `${title} f`, rows), events, from);
  adaptive.startUpkeep(UPKEEP);

  const series: Series = { title, adaptive: [], frozen: [], minMax: [] };
  const appends: Promise<unknown>[] = [];
  for (let count = 0; count < QUERIES; count++) {
    const batch = Math.floor(count / BATCH);
    for (const tallies of [series.adaptive, series.frozen, series.minMax]) tallies[batch] ??= new Tally();
    if (count % QUERIES_PER_NEW_PAGE === QUERIES_PER_NEW_PAGE / 2) {
      const more = events.more(1);
      appends.push(adaptive.append(more), frozen.append(more));
    }
    const share = isSudden ? Number(count >= WINDOW_SIZE / 2) : count / QUERIES;
    const where = events.predicate(events.random() < share ? to : from);
    await series.adaptive[batch].run(adaptive, where);
    await series.frozen[batch].run(frozen, where);
    if (count % MINMAX_EVERY === 0) await series.minMax[batch].run(frozen, where, 'minmax');
  }
  await Promise.all(appends);
  await Promise.all([adaptive.close(), frozen.close()]);
  return series;
}

/** Measures the false positive rate with `explain`, which does not add the queries to the window. */
async function rateOn(table: Table, predicates: readonly string[]): Promise<number> {
  let [scanned, probed] = [0, 0];
  for (const where of predicates) {
    const { pagesScanned, pagesAfterMinMax } = await table.explain(`FROM events WHERE ${where}`);
    [scanned, probed] = [scanned + pagesScanned, probed + pagesAfterMinMax];
  }
  return scanned / probed;
}

async function recovery({ folder, seed }: Settings, from: Kind, to: Kind): Promise<string[]> {
  const events = new Events(seed);
  const rows = events.more(PAGES);
  const table = await designedFor(await newTable(folder, `recovery ${to}`, rows), events, from);
  const fresh = await designedFor(await newTable(folder, `fresh ${to}`, rows), events, to);
  const unseen = Array.from({ length: 3 * WINDOW_SIZE }, () => events.predicate(to));
  const before = await rateOn(table, unseen.slice(0, 200));

  let rebuilds = 0;
  const onWork = (message: string) => {
    if (message.startsWith('Rebuilt')) rebuilds++;
  };
  table.startUpkeep({ ...UPKEEP, onWork });
  await runMany(table, WINDOW_SIZE, () => events.predicate(to));
  // No further query enters the window while the rebuilds under way finish.
  for (let seen = -1; seen < rebuilds; await sleep(6000)) seen = rebuilds;
  const [after, best] = [await rateOn(table, unseen), await rateOn(fresh, unseen)];

  const settled = rebuilds;
  for (let count = 0; count < 3 * WINDOW_SIZE; count += BATCH)
    await Promise.all([runMany(table, BATCH, () => events.predicate(to)), sleep(400)]);
  await Promise.all([table.close(), fresh.close()]);
  return [
    `${from} to ${to}`,
    ...[before, after, best].map(percentText),
    ratioText(after / best),
    String(rebuilds - settled),
  ];
}
