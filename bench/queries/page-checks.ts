/** Measures the cost of verifying pages' checksums before their first scan. */
import { openTable } from '../../app/index.js';
import { median, msText, printTable, ratioText, timed } from '../support/measure.js';
import type { Bench } from './workloads.js';

const RUNS = 7;

const SCANS = {
  'Two columns of numbers': 'SELECT count(*), avg(price) FROM events WHERE latency % 7 = 3',
  'One column of text': "SELECT count(*) FROM events WHERE trace LIKE '%abcde%'",
  'Every column': 'SELECT max(COLUMNS(*)) FROM events',
};

/** Reads every footer and no column, so that the timed scans differ only by the checks of their columns. */
const WARM_UP = 'SELECT count(*) FROM events WHERE random() < 2';

export async function benchPageChecks({ location }: Bench): Promise<void> {
  const rows: string[][] = [];
  for (const [name, sql] of Object.entries(SCANS)) {
    const [first, later]: number[][] = [[], []];
    for (let run = 0; run < RUNS; run++) {
      const table = await openTable(location);
      await table.query(WARM_UP);
      first.push((await timed(() => table.query(sql)))[0]);
      later.push((await timed(() => table.query(sql)))[0]);
      await table.close();
    }
    rows.push([name, msText(median(first)), msText(median(later)), ratioText(median(first) / median(later))]);
  }
  printTable('Checking pages', ['A scan of', 'With the check', 'Already checked', 'Ratio'], rows);
}
