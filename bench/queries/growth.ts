import { join } from 'node:path';
import { openTable } from '../../app/index.js';
import { buildTable } from '../support/events.js';
import {
  countText,
  mean,
  median,
  megabytesText,
  msText,
  printTable,
  ratioText,
  type Settings,
  timed,
} from '../support/measure.js';
import { PAGES, predicateMaker, warmUp } from './workloads.js';

/** Pages are smaller than elsewhere, so that ten thousand can be written in a minute or two. */
const PAGE_ROWS = 4000;
const ROUNDS = 9;
const TIMED_PER_ROUND = 100;

export async function benchGrowth(settings: Settings): Promise<void> {
  const pages = Math.ceil(PAGES * settings.scale);
  const subjects = [await prepare(settings, pages), await prepare(settings, 10 * pages)];
  // The two tables are measured in turn, so that other load on the machine affects both alike.
  for (let round = 0; round < ROUNDS; round++) for (const subject of subjects) await measureOnce(subject);
  const [small, large] = subjects.map(({ openings, firsts, times, scanned, filterBytes }) => ({
    openMs: median(openings),
    firstMs: median(firsts),
    queryMs: median(times),
    scanned: mean(scanned),
    filterBytes,
  }));
  const row = (name: string, figure: keyof typeof small, text: (value: number) => string) => [
    name,
    text(small[figure]),
    text(large[figure]),
    ratioText(large[figure] / small[figure]),
  ];
  printTable(
    `Ten times the pages, of ${countText(PAGE_ROWS)} rows each`,
    ['', `${countText(pages)} pages`, `${countText(10 * pages)} pages`, 'Ratio'],
    [
      row('`order_id BETWEEN`, with as many matches', 'queryMs', msText),
      row('Pages scanned', 'scanned', (count) => count.toFixed(1)),
      row('`openTable`', 'openMs', msText),
      row('The first query, which loads the filters', 'firstMs', msText),
      row('Filters in memory', 'filterBytes', megabytesText),
    ],
  );
}

async function prepare({ folder, seed }: Settings, pages: number) {
  const location = join(folder, `pages-${pages}`);
  const next = predicateMaker(seed, pages * PAGE_ROWS);
  const built = await buildTable(location, { pages, pageRows: PAGE_ROWS, indexes: [['order_id']], seed });
  await warmUp({ table: built, next }, ['range']);
  await built.rebuild({ all: true });
  const [{ bytes: filterBytes }] = (await built.inspect()).indexes;
  await built.close();

  const [openings, firsts, times, scanned]: number[][] = [[], [], [], []];
  return { location, next, filterBytes, openings, firsts, times, scanned };
}

async function measureOnce({ location, next, ...figures }: Awaited<ReturnType<typeof prepare>>): Promise<void> {
  const [openMs, table] = await timed(() => openTable(location));
  const query = () =>
    timed(() =>
      table.query(`FROM events WHERE ${next('range').where}`).then(({ rows, stats }) => [rows, stats] as const),
    );
  figures.openings.push(openMs);
  figures.firsts.push((await query())[0]);
  for (let count = 0; count < TIMED_PER_ROUND; count++) {
    const [queryMs, [, stats]] = await query();
    figures.times.push(queryMs);
    figures.scanned.push(stats.pagesScanned);
  }
  await table.close();
}
