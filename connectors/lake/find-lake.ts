/** Opens one of our tables, or a lake (another writer's indexed table) by its path or its home (its index's folder). */
import { hasCode, ProteusError } from '../../src/errors.js';
import type { TableReader } from '../../src/snapshot.js';
import type { Storage } from '../../src/storage.js';
import { DeltaLog } from '../delta/log.js';
import type { LogOptions } from '../delta/log-reader.js';
import { OwnPages } from '../pages/own-pages.js';
import type { PageSource } from '../pages/page-source.js';
import { openStorage, type StorageOptions } from '../storage/open-storage.js';
import { defaultHomeOf, readAttachment } from './attachment-file.js';

type Site = LogOptions & { readonly options: StorageOptions };

/** A table's log and pages, and the storage for our own files. For a lake, that storage is its home. */
export interface Opened {
  readonly location: string;
  readonly storage: Storage;
  readonly log: TableReader;
  readonly pages: PageSource;
}

/** On a disk we look for a lake's index first. On S3 that costs requests, so we first try to open a table of ours. */
export async function openLogOrLake(site: Site): Promise<Opened> {
  const early = site.storage.isRemote ? undefined : await findHome(site);
  if (early) return openLake(site, early);
  try {
    return ownTable(site, await DeltaLog.open(site));
  } catch (error) {
    const mayBeLake = site.storage.isRemote && hasCode(error, 'TABLE_NOT_FOUND', 'UNSUPPORTED', 'TABLE_DAMAGED');
    const home = mayBeLake && (await findHome(site));
    if (!home) throw error;
    return openLake(site, home);
  }
}

export function ownTable({ storage, engine }: Site, log: DeltaLog): Opened {
  return { location: storage.location, storage, log, pages: new OwnPages(storage, engine) };
}

async function openLake({ storage, engine, options }: Site, home: Storage): Promise<Opened> {
  if (home !== storage) await storage.close();
  const lake = await (await import('./indexed-lake.js')).IndexedLake.open(home, engine, options);
  return { location: lake.files.location, storage: home, log: lake, pages: lake };
}

export async function assertNotLake(site: Site): Promise<void> {
  if (!(await findHome(site))) return;
  const message = `${site.storage.location} is an indexed lake, which someone else writes. Choose another folder.`;
  throw new ProteusError('TABLE_EXISTS', message);
}

async function findHome({ storage, options }: Site): Promise<Storage | undefined> {
  if (await readAttachment(storage)) return storage;
  const location = defaultHomeOf(storage.location);
  if (location === undefined) return undefined;
  const home = await openStorage(location, options);
  // We may be allowed to read only the table's own folder or prefix, so a failure here means that there is no index.
  const found = await readAttachment(home).catch((error) =>
    hasCode(error, 'STORAGE_FAILED') ? undefined : Promise.reject(error),
  );
  if (found && found.lake === undefined) return home;
  await home.close();
  return undefined;
}
