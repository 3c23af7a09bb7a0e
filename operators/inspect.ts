import { DEAD_LETTERS_PREFIX } from '../connectors/storage/dead-letter-files.js';
import type { TableDefinition } from '../schemas/table-definition.js';
import type { Index } from '../src/definition.js';
import { type Key, keyText } from '../src/keys/key.js';
import { columnBounds, type Snapshot } from '../src/snapshot.js';
import type { Store } from './store.js';

export interface ColumnReport {
  readonly name: string;
  readonly type: string;
  readonly nulls: number;
  /** As text. A long string's bounds are cut short, and JSON has none. */
  readonly min: string | undefined;
  readonly max: string | undefined;
}

export interface IndexReport {
  readonly columns: readonly string[];
  /** Pages with a usable filter. The others are scanned whenever min/max leaves them. */
  readonly filters: number;
  readonly bytes: number;
  /** Distinct keys, added up over the pages. */
  readonly keys: number;
  /** The mean over pages, as the model predicted it when each filter was built. */
  readonly expectedFpr: number | undefined;
  /** Commonest first. */
  readonly designs: readonly { readonly design: string; readonly pages: number }[];
  /** How many ranges of the window concern this index. */
  readonly windowRanges: number;
}

export interface TableReport {
  readonly location: string;
  readonly version: number;
  readonly definition: TableDefinition;
  readonly rows: number;
  readonly pages: number;
  readonly bytes: number;
  readonly columns: readonly ColumnReport[];
  readonly indexes: readonly IndexReport[];
  readonly windowQueries: number;
  readonly deadLetters: number;
}

const sum = (values: Iterable<number>) => [...values].reduce((total, value) => total + value, 0);

/** Reads the log, the window and the filters, and no page. */
export async function inspect(store: Store): Promise<TableReport> {
  const snapshot = await store.log.refresh();
  const { version, pages, layout } = snapshot;
  store.designer.expire();
  const indexes: IndexReport[] = [];
  for (const index of layout.indexes) indexes.push(await inspectIndex(store, snapshot, index));
  return {
    location: store.storage.location,
    version,
    definition: structuredClone(layout.definition),
    rows: sum(pages.map(({ rowCount }) => rowCount)),
    pages: pages.length,
    bytes: sum(pages.map(({ byteCount }) => byteCount)),
    columns: layout.columns.map((_, column) => inspectColumn(snapshot, column)),
    indexes,
    windowQueries: (await store.window.read(layout.definition.window.size)).length,
    deadLetters: sum(store.log.positionsUnder(DEAD_LETTERS_PREFIX).values()),
  };
}

function inspectColumn({ pages, layout }: Snapshot, column: number): ColumnReport {
  const { name, type } = layout.columns[column];
  const bounds = pages.flatMap((page) => columnBounds(page, column) ?? []);
  const filled = type === 'json' ? [] : bounds.filter(({ min }) => min !== undefined);
  const extreme = (keys: (Key | undefined)[], isBetter: (a: Key, b: Key) => boolean) => {
    if (keys.length === 0 || !keys.every((key) => key !== undefined)) return undefined;
    return keyText(
      type,
      keys.reduce((best, key) => (isBetter(key, best) ? key : best)),
    );
  };
  return {
    name,
    type,
    nulls: sum(bounds.map(({ nullCount }) => nullCount)),
    min: extreme(
      filled.map(({ min }) => min),
      (a, b) => a < b,
    ),
    max: extreme(
      filled.map(({ max }) => max),
      (a, b) => a > b,
    ),
  };
}

async function inspectIndex(
  { filters, designer }: Store,
  { pages, layout }: Snapshot,
  index: Index,
): Promise<IndexReport> {
  const designs = new Map<string, number>();
  let [count, bytes, keys, rates] = [0, 0, 0, 0];
  for (const page of pages) {
    const filter = (await filters.read(filters.of(layout, index), page))?.inner;
    if (!filter) continue;
    designs.set(filter.describe(), (designs.get(filter.describe()) ?? 0) + 1);
    [count, bytes, keys, rates] = [
      count + 1,
      bytes + filter.byteLength,
      keys + filter.keyCount,
      rates + filter.expectedFpr,
    ];
  }
  return {
    columns: index.columns.map((column) => layout.columns[column].name),
    filters: count,
    bytes,
    keys,
    expectedFpr: count === 0 ? undefined : rates / count,
    designs: [...designs]
      .map(([design, pageCount]) => ({ design, pages: pageCount }))
      .sort((a, b) => b.pages - a.pages),
    windowRanges: (await designer.probes(layout, index)).length,
  };
}
