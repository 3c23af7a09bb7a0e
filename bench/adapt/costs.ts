/** Measures how much a rebuild slows concurrent queries, and how many page reads budgets by popularity save. */
import { START_MS } from '../support/events.js';
import {
  countText,
  megabytesText,
  msText,
  printTable,
  quantile,
  ratioText,
  type Settings,
} from '../support/measure.js';
import { UPKEEP } from './shifts.js';
import { Events, newTable, PAGE_ROWS, runMany, Tally, WINDOW_SIZE } from './workloads.js';

const PAGES = 200;
const ROUNDS = 3;

export async function benchRebuildLatency({ folder, seed }: Settings): Promise<void> {
  const events = new Events(seed);
  const table = await newTable(folder, 'latency', events.more(PAGES));
  const next = () => `id = ${events.ids[events.below(events.ids.length)]}`;
  await runMany(table, WINDOW_SIZE, next);

  const [quiet, busy]: number[][] = [[], []];
  for (let round = 1; round <= ROUNDS; round++) {
    for (let count = 0; count < WINDOW_SIZE; count++) quiet.push(await new Tally().run(table, next()));
    // A new budget makes upkeep rebuild every filter.
    await table.alter({ bitsPerKey: 12 + round });
    let isRebuilding = true;
    const onWork = () => {
      isRebuilding = false;
    };
    const upkeep = table.startUpkeep({ ...UPKEEP, onWork });
    while (isRebuilding) busy.push(await new Tally().run(table, next()));
    await upkeep.stop();
  }
  await table.close();
  printTable(
    `Lookups while all ${PAGES} filters are rebuilt in the same process`,
    ['', 'Quiet', 'Rebuilding', 'Ratio'],
    [0.5, 0.99].map((share) => [
      `p${100 * share}`,
      msText(quantile(quiet, share)),
      msText(quantile(busy, share)),
      ratioText(quantile(busy, share) / quantile(quiet, share)),
    ]),
  );
}

export async function benchBudgets({ folder, seed }: Settings): Promise<void> {
  const events = new Events(seed);
  const table = await newTable(folder, 'budgets', events.more(PAGES), { bitsPerKey: 8 });
  // Each query looks back from the newest event: half of them 14 pages or fewer, and a few over all.
  const next = () =>
    `${events.predicate('wide')} AND ts >= to_timestamp(${START_MS / 1000 + Math.floor(PAGE_ROWS * (PAGES - PAGES ** events.random()))})`;
  await runMany(table, WINDOW_SIZE, next);
  const unseen = Array.from({ length: 3 * WINDOW_SIZE }, next);
  const measure = async () => {
    await table.rebuild({ all: true });
    const [{ bytes }] = (await table.inspect()).indexes;
    const tally = new Tally();
    for (const where of unseen) await tally.run(table, where);
    await runMany(table, WINDOW_SIZE, next);
    return { bytes, wasted: tally.wasted };
  };

  const even = await measure();
  await table.alter({ filterBudgetBytes: even.bytes });
  const uneven = await measure();
  await table.close();
  printTable(
    `${countText(unseen.length)} queries that favour recent pages, of ${PAGES}`,
    ['Budget', 'Filters', 'Pages read in vain', 'Ratio'],
    Object.entries({ 'Even, 8 bits a key': even, 'The same total, by popularity': uneven }).map(
      ([name, { bytes, wasted }]) => [name, megabytesText(bytes), countText(wasted), ratioText(wasted / even.wasted)],
    ),
  );
}
