import type { Opened } from '../../connectors/lake/find-lake.js';
import { FilterFiles } from '../../connectors/storage/filter-files.js';
import { PackedFilterFiles } from '../../connectors/storage/packed-filter-files.js';
import { WindowStore } from '../../connectors/storage/window-store.js';
import { PrunerChain } from '../../src/pruning/pruner-chain.js';
import type { TableReader } from '../../src/snapshot.js';
import { isWriter } from '../../src/snapshot.js';
import type { Storage } from '../../src/storage.js';
import type { Runtime } from '../runtime/runtime.js';
import { FilterDesigner } from './designer.js';
import { FilterCache } from './filter-cache.js';
import { FilterPruner } from './filter-pruner.js';
import { SievePruner } from './sieve-pruner.js';
import { Workloads } from './workloads.js';

/** Everything that a table has for its filters. */
export interface Filters {
  readonly files: FilterFiles;
  readonly cache: FilterCache;
  readonly pruners: PrunerChain;
  /** The recent queries, in their stored form. */
  readonly window: WindowStore;
  /** The same queries, turned into probes for each index. */
  readonly workloads: Workloads;
  readonly designer: FilterDesigner;
}

export function openFilters(
  { storage, log, pages }: Opened,
  { threads, filterMemory }: Runtime,
  warn: (message: string) => void,
): Filters {
  const files = storage.isRemote ? packedFiles(storage, log, warn) : new FilterFiles(storage);
  const cache = new FilterCache(files, filterMemory);
  const pruners = new PrunerChain([new SievePruner(cache), new FilterPruner(files, cache)]);
  const window = new WindowStore(storage, warn);
  const workloads = new Workloads(storage, window);
  return { files, cache, pruners, window, workloads, designer: new FilterDesigner({ log, pages, workloads, threads }) };
}

function packedFiles(storage: Storage, log: TableReader, warn: (message: string) => void): FilterFiles {
  const files = new PackedFilterFiles(storage, log, warn);
  if (isWriter(log)) log.afterEachCommit((before, after) => files.packIfDue(before, after));
  return files;
}
