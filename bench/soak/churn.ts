/** Simulates a table that takes small batches: each page is written, read, compacted and deleted. */
import type { Table, TableDefinitionInput } from '../../app/index.js';
import { seededRandom } from '../../src/random.js';
import { COLUMNS, START_MS } from '../support/events.js';

export const PAGES_PER_ROUND = 100;
const PAGE_ROWS = 10;
/** The new pages are read after this many of them. */
const PAGES_PER_READ = 10;

/** The query window is small enough to be full by the end of the warm-up. */
export const CHURN_DEFINITION: TableDefinitionInput = {
  time: 'ts',
  columns: COLUMNS,
  indexes: [['order_id']],
  page: { rows: 10_000 },
  window: { size: 200 },
};

/** The process whose memory is measured. */
export interface Subject {
  append(rows: readonly object[]): Promise<unknown>;
  /** Runs a statement, and returns the number of its rows. */
  read(sql: string): Promise<number>;
  residentBytes(): Promise<number>;
}

/** Returns the subject's memory after each round. `keeper` compacts and vacuums the table. */
export async function churn(subject: Subject, keeper: Table, roundCount: number, seed: number): Promise<number[]> {
  const random = seededRandom(seed);
  const memory: number[] = [];
  let rowCount = 0;
  const nextRow = () => ({
    ts: new Date(START_MS + 1000 * rowCount++).toISOString(),
    order_id: Math.floor(random() * 1e9),
    device: `device-${Math.floor(random() * 1e5)}`,
    trace: random().toString(16).slice(2),
    price: (random() * 1000).toFixed(2),
    latency: Math.floor(random() * 400),
  });
  const expectRows = async (sql: string, least: number) => {
    if ((await subject.read(sql)) < least) throw new Error(`Rows are missing from: ${sql}`);
  };
  for (let round = 0; round < roundCount; round++) {
    for (let page = 0; page < PAGES_PER_ROUND; page += PAGES_PER_READ) {
      const batches = Array.from({ length: PAGES_PER_READ }, () => Array.from({ length: PAGE_ROWS }, nextRow));
      for (const rows of batches) await subject.append(rows);
      const [[first]] = batches;
      await expectRows(`FROM events WHERE ts >= '${first.ts}'`, PAGES_PER_READ * PAGE_ROWS);
      await expectRows(`FROM events WHERE order_id = ${first.order_id}`, 1);
    }
    await expectRows('SELECT upper(device), sum(price) FROM events GROUP BY ALL ORDER BY 2 DESC LIMIT 10', 10);
    await keeper.compact();
    const { deleted } = await keeper.vacuum({ graceMs: 0 });
    if (!deleted.some(({ kind }) => kind === 'page')) throw new Error('Vacuum deleted no page.');
    memory.push(await subject.residentBytes());
  }
  return memory;
}
