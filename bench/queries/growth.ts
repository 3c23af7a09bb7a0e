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

/** Smaller pages than elsewhere, so that ten thousand can be written in a minute or two. */
const PAGE_ROWS = 4000;
const OPENINGS = 5;
const TIMED_COUNT = 500;

export async function benchGrowth(settings: Settings): Promise<void> {
  const pages = Math.ceil(PAGES * settings.scale);
  const [small, large] = [await measure(settings, pages), await measure(settings, 10 * pages)];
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

async function measure({ folder, seed }: Settings, pages: number) {
  const location = join(folder, `pages-${pages}`);
  const next = predicateMaker(seed, pages * PAGE_ROWS);
  const built = await buildTable(location, { pages, pageRows: PAGE_ROWS, indexes: [['order_id']], seed });
  await warmUp({ table: built, next }, ['range']);
  await built.rebuild({ all: true });
  const [{ bytes: filterBytes }] = (await built.inspect()).indexes;
  await built.close();

  const [openings, firsts, times, scanned]: number[][] = [[], [], [], []];
  for (let run = 1; run <= OPENINGS; run++) {
    const [ms, table] = await timed(() => openTable(location));
    const query = () =>
      timed(() =>
        table.query(`FROM events WHERE ${next('range').where}`).then(({ rows, stats }) => [rows, stats] as const),
      );
    openings.push(ms);
    firsts.push((await query())[0]);
    for (let count = 0; run === OPENINGS && count < TIMED_COUNT; count++) {
      const [queryMs, [, stats]] = await query();
      times.push(queryMs);
      scanned.push(stats.pagesScanned);
    }
    await table.close();
  }
  return {
    openMs: median(openings),
    firstMs: median(firsts),
    queryMs: median(times),
    scanned: mean(scanned),
    filterBytes,
  };
}
