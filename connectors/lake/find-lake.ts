/** Whether a location is one of our tables, an indexed lake, or the home of a lake's index. */
import { hasCode, ProteusError } from '../../src/errors.js';
import type { Storage } from '../../src/storage.js';
import { DeltaLog, type LogOptions } from '../delta/log.js';
import { openStorage, type StorageOptions } from '../storage/open-storage.js';
import { defaultHomeOf, readAttachment } from './attachment-file.js';
import type { IndexedLake } from './indexed-lake.js';

type Site = LogOptions & { readonly options: StorageOptions };

/** On a disk, looking for an index costs nothing. On S3 it costs requests, so our own tables are tried first. */
export async function openLogOrLake(site: Site): Promise<{ log: DeltaLog; lake?: IndexedLake }> {
  const early = site.storage.isRemote ? undefined : await findHome(site);
  if (early) return openLake(site, early);
  try {
    return { log: await DeltaLog.open(site) };
  } catch (error) {
    const mayBeLake = site.storage.isRemote && hasCode(error, 'TABLE_NOT_FOUND', 'UNSUPPORTED', 'TABLE_DAMAGED');
    const home = mayBeLake && (await findHome(site));
    if (!home) throw error;
    return openLake(site, home);
  }
}

async function openLake({ storage, engine, options }: Site, home: Storage) {
  if (home !== storage) await storage.close();
  const { IndexedLake } = await import('./indexed-lake.js');
  const lake = await IndexedLake.open(home, engine, options);
  return { log: lake, lake };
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
  // We may have rights to the table's own folder or prefix alone.
  const found = await readAttachment(home).catch((error) =>
    hasCode(error, 'STORAGE_FAILED') ? undefined : Promise.reject(error),
  );
  if (found && found.lake === undefined) return home;
  await home.close();
  return undefined;
}
