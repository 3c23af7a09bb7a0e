/** Whether a location that is not one of our tables is an indexed lake, or the home of its index. */
import { hasCode, ProteusError } from '../../src/errors.js';
import type { Storage } from '../../src/storage.js';
import type { LogOptions } from '../delta/log.js';
import { openStorage, type StorageOptions } from '../storage/open-storage.js';
import { defaultHomeOf, readAttachment } from './attachment-file.js';
import type { IndexedLake } from './indexed-lake.js';

type Site = LogOptions & { readonly options: StorageOptions };

/** `refusal` is why the location did not open as one of our tables, and is thrown if it is no lake either. */
export async function findLakeInstead(site: Site, refusal: unknown): Promise<IndexedLake> {
  const home = hasCode(refusal, 'TABLE_NOT_FOUND', 'UNSUPPORTED', 'TABLE_DAMAGED') && (await findHome(site));
  if (!home) throw refusal;
  if (home !== site.storage) await site.storage.close();
  const { IndexedLake } = await import('./indexed-lake.js');
  return IndexedLake.open(home, site.engine, site.options);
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
