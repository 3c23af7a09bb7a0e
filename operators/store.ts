import { DeltaLog, type LogOptions } from '../connectors/delta/log.js';
import { Engine } from '../connectors/duckdb/engine.js';
import { assertNotLake, openLogOrLake } from '../connectors/lake/find-lake.js';
import type { IndexedLake } from '../connectors/lake/indexed-lake.js';
import { FilterStore } from '../connectors/storage/filter-store.js';
import { Leases } from '../connectors/storage/leases.js';
import { openStorage, type StorageOptions } from '../connectors/storage/open-storage.js';
import { PackedFilterStore } from '../connectors/storage/packed-filter-store.js';
import { WindowStore } from '../connectors/storage/window-store.js';
import { ProteusError } from '../src/errors.js';
import { printableLines } from '../src/printable.js';
import type { Schema } from '../src/schema/schema.js';
import { FilterDesigner } from './filters/designer.js';
import { Workloads } from './filters/workloads.js';
import { Threads } from './runtime/threads.js';

export interface TableOptions extends StorageOptions {
  /** The most memory that loaded filters may take. The default is 512 MiB. */
  readonly filterCacheBytes?: number;
  /** The most memory for DuckDB's sorts, joins and groups, beyond which they spill to disk. The default is 80% of the machine's. */
  readonly queryMemoryBytes?: number;
  /** Told of trouble that stops nothing, such as a query window that cannot be saved. The default is `process.emitWarning`. */
  readonly onWarning?: (message: string) => void;
}

/** A place where a table is or may be, and the means to work on it. */
export interface Site extends LogOptions {
  readonly options: TableOptions;
}

/** An open table, as the operators use it. */
export interface Store extends Site {
  readonly log: DeltaLog;
  readonly filters: FilterStore;
  readonly window: WindowStore;
  readonly workloads: Workloads;
  readonly threads: Threads;
  readonly designer: FilterDesigner;
  readonly leases: Leases;
  /** Set if someone else writes the table, and we only index it. */
  readonly lake?: IndexedLake;
}

export async function openSite(location: string, options: TableOptions = {}): Promise<Site> {
  if (options.filterCacheBytes !== undefined && !(options.filterCacheBytes >= 0)) {
    throw new ProteusError('INVALID_ARGUMENT', 'filterCacheBytes must be a number of bytes, 0 or more.');
  }
  const { queryMemoryBytes } = options;
  if (queryMemoryBytes !== undefined && !(Number.isSafeInteger(queryMemoryBytes) && queryMemoryBytes >= 2 ** 26))
    throw new ProteusError('INVALID_ARGUMENT', 'queryMemoryBytes must be a whole number of bytes, 64 MiB or more.');
  const engine = new Engine({ settings: queryMemoryBytes ? { memory_limit: `${queryMemoryBytes}B` } : {} });
  const warn = options.onWarning ?? ((message) => process.emitWarning(printableLines(message), 'ProteusWarning'));
  return { storage: await openStorage(location, options), engine, warn, options };
}

export async function openStore(site: Site): Promise<Store> {
  const { log, lake } = await openLogOrLake(site);
  return { ...storeOf({ ...site, storage: lake?.storage ?? site.storage }, log), lake };
}

export async function createStore(site: Site, schema: Schema): Promise<Store> {
  await assertNotLake(site);
  return storeOf(site, await DeltaLog.create(site, schema));
}

export async function closeStore({ window, leases, threads, engine, storage }: Store): Promise<void> {
  await window.save();
  await leases.close();
  await threads.stop();
  await engine.close();
  await storage.close();
}

function storeOf(site: Site, log: DeltaLog): Store {
  const window = new WindowStore(site.storage, site.warn);
  const { filterCacheBytes } = site.options;
  const filters = site.storage.isRemote
    ? new PackedFilterStore(site, log, filterCacheBytes)
    : new FilterStore(site.storage, filterCacheBytes);
  const workloads = new Workloads(site.storage, window);
  const threads = new Threads(site.warn);
  const designer = new FilterDesigner({ ...site, log, workloads, threads });
  return { ...site, log, window, filters, workloads, threads, designer, leases: new Leases(site.storage) };
}
