/** The table and the two workloads of the adaptation benchmarks. */
import { join } from 'node:path';
import { createTable, type Table, type TableDefinitionInput } from '../../app/index.js';
import { seededRandom } from '../../src/random.js';
import { START_MS } from '../support/events.js';

export const PAGE_ROWS = 10_000;
export const WINDOW_SIZE = 2000;
const ID_SPAN = 2 ** 50;

export type Kind = 'wide' | 'narrow';

/** Generates events a second apart with uniform ids below 2^50, and queries that almost never match one. */
export class Events {
  readonly ids: number[] = [];
  readonly random: () => number;

  constructor(seed: number) {
    this.random = seededRandom(seed);
  }

  /** Returns the rows of the next pages. */
  more(pageCount: number): { ts: number; id: number }[] {
    return Array.from({ length: pageCount * PAGE_ROWS }, () => {
      const id = this.below(ID_SPAN);
      return { ts: START_MS + 1000 * this.ids.push(id), id };
    });
  }

  /** As in the paper, a wide range is up to 2^20 long and anywhere. A narrow one is up to 2^5, just after a key. */
  predicate(kind: Kind): string {
    const lo = kind === 'wide' ? this.below(ID_SPAN) : this.ids[this.below(this.ids.length)] + 1 + this.below(2 ** 10);
    return `id BETWEEN ${lo} AND ${lo + 2 + this.below(kind === 'wide' ? 2 ** 20 : 2 ** 5)}`;
  }

  below(limit: number): number {
    return Math.floor((this.random() + this.random() / 2 ** 32) * limit);
  }
}

export async function newTable(
  folder: string,
  name: string,
  rows: readonly object[],
  filter?: TableDefinitionInput['filter'],
): Promise<Table> {
  const page = { rows: PAGE_ROWS, bucket: 'year' } as const;
  const definition = {
    time: 'ts',
    columns: { ts: 'timestamp', id: 'int64' },
    indexes: [['id']],
    page,
    window: { size: WINDOW_SIZE },
    filter,
  };
  const table = await createTable(join(folder, name), definition);
  await table.append(rows);
  return table;
}

/** Counts false positives: pages that were scanned and held no match, out of those that min/max left. */
export class Tally {
  queries = 0;
  ms = 0;
  wasted = 0;
  private probed = 0;

  async run(table: Table, where: string, prune: 'filters' | 'minmax' = 'filters'): Promise<number> {
    const startedAt = performance.now();
    const { rows, stats } = await table.query(`FROM events WHERE ${where}`, { prune });
    const ms = performance.now() - startedAt;
    this.queries++;
    this.ms += ms;
    // Two rows of one range in one page are too rare to matter.
    this.wasted += Math.max(0, stats.pagesScanned - rows.length);
    this.probed += stats.pagesAfterMinMax - rows.length;
    return ms;
  }

  get rate(): number {
    return this.wasted / this.probed;
  }
}

export async function runMany(table: Table, count: number, next: () => string): Promise<Tally> {
  const tally = new Tally();
  while (tally.queries < count) await tally.run(table, next());
  return tally;
}

export const percentText = (rate: number): string => `${(100 * rate).toPrecision(2)}%`;
