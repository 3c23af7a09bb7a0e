/**
 * Finds the pages that a writer stored and then failed to commit. The log has never named them, and a file of anyone
 * else's may have a name like theirs, so each must prove by its footer that it was written for this table.
 */
import { readFooter } from '../../connectors/parquet/footer.js';
import type { StoredFile } from '../../src/storage.js';
import type { Writable } from '../parts.js';

const PAGE_NAME = /^\d{4}(-\d\d){0,2}(T\d\d)?\/[\da-f-]{36}\.parquet$/;

/** Returns the keys of the files that are this table's pages, but that the log, as last read, does not mention. */
export async function findOrphans(store: Writable, files: readonly StoredFile[]): Promise<Set<string>> {
  const known = new Set([...store.log.snapshot.pages.map(({ key }) => key), ...store.log.removals().keys()]);
  const orphans = new Set<string>();
  for (const file of files)
    if (PAGE_NAME.test(file.key) && !known.has(file.key) && (await isOwnPage(store, file))) orphans.add(file.key);
  return orphans;
}

async function isOwnPage({ storage, log }: Writable, { key, modifiedMs }: StoredFile): Promise<boolean> {
  const [path] = await storage.localPaths([key]);
  const footer = await readFooter(path).catch(() => undefined);
  if (!footer?.isOurs) return false;
  // If the footer names no table, the page counts as ours only if it is no older than the table.
  return footer.tableId === undefined ? modifiedMs >= log.createdMs : footer.tableId === log.tableId;
}
