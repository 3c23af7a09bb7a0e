// The queries change, the filters stop helping, and upkeep redesigns them with nobody watching.
//   node examples/shift.js
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createTable } from 'proteus-pages';

const BATCH = 200;
const below = (limit) => Math.floor(Math.random() * limit);

const folder = mkdtempSync(join(tmpdir(), 'proteus-shift-'));
const table = await createTable(folder, {
  time: 'ts',
  columns: { ts: 'timestamp', id: 'int64' },
  indexes: [['id']],
  page: { rows: 5000 },
  window: { size: 3 * BATCH },
});
const ids = Array.from({ length: 100_000 }, () => below(2 ** 50));
await table.append(ids.map((id) => ({ ts: '2026-03-01', id })));

const ranges = {
  'long ranges, anywhere': () => [below(2 ** 50), 2 ** 20],
  'short ranges, just after an id': () => [ids[below(ids.length)] + 100 + below(900), 10],
};

table.startUpkeep({ intervalMs: 200, cpuShare: 0.5, onWork: (message) => console.log(`  upkeep: ${message}`) });
for (const [name, nextRange] of Object.entries(ranges)) {
  console.log(`Queries: ${name}`);
  // At least three batches, and then until the filters have caught up.
  for (let batch = 0, wasted = 0; batch < 3 || (wasted > BATCH / 4 && batch < 60); batch++) {
    wasted = 0;
    for (let count = 0; count < BATCH; count++) {
      const [lo, length] = nextRange();
      const { rows, stats } = await table.query('FROM events WHERE id BETWEEN ? AND ?', { params: [lo, lo + length] });
      wasted += stats.pagesScanned - rows.length;
    }
    console.log(`  ${BATCH} queries read ${wasted} pages in vain`);
    await sleep(300);
  }
}

await table.close();
rmSync(folder, { recursive: true });
