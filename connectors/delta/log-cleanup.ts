/**
 * Tells whether the log has been cleaned past a reader. Cleaning deletes the commits before a checkpoint, which frees
 * their numbers. A reader that is further behind would take a free number for the end of the log, and a writer would
 * commit into it, where no one looks. So both call `isCleanedAfter` once they have found a number free or taken one.
 */
import { ProteusError } from '../../src/errors.js';
import type { Storage } from '../../src/storage.js';
import { commitKey, LAST_CHECKPOINT_KEY } from './actions.js';
import { listLog, newestOf } from './log-files.js';

/** Holds the floor: an empty file named after the oldest version kept. Vacuum writes it before deleting commits. */
const FLOOR_FOLDER = '_proteus/log-floor';

export async function readFloor(storage: Storage): Promise<number> {
  return Math.max(0, ...(await storage.list(FLOOR_FOLDER)).filter((name) => /^\d+$/.test(name)).map(Number));
}

/** Records a new floor. The previous one is kept too, since a listing that runs meanwhile could otherwise miss both. */
export async function raiseFloor(storage: Storage, version: number): Promise<void> {
  await storage.create(`${FLOOR_FOLDER}/${version}`, new Uint8Array());
  const older = (await storage.list(FLOOR_FOLDER)).map(Number).filter((mark) => mark < version);
  for (const mark of older.sort((a, b) => b - a).slice(1)) await storage.delete(`${FLOOR_FOLDER}/${mark}`);
}

/**
 * Whether the commits after version `trusted` may have been deleted, in which case nothing that the caller has read or
 * written after it counts. `end` is the first number that the caller believes to be free.
 *
 * Other engines raise no floor, but leave two signs. They name their checkpoint in `_last_checkpoint` before they
 * clean, and they delete our trusted commit along with the later ones. Either sign makes us list the log.
 */
export async function isCleanedAfter(storage: Storage, trusted: number, end: number): Promise<boolean> {
  const [floor, lastCheckpoint, hasTrusted] = await Promise.all([
    readFloor(storage),
    readLastCheckpoint(storage),
    trusted < 0 || storage.exists(commitKey(trusted)),
  ]);
  if (floor > trusted + 1) return true;
  if (hasTrusted && lastCheckpoint < end) return false;

  const listing = await listLog(storage);
  if (newestOf(listing) < trusted) throw logReplaced(storage, trusted);
  const commits = new Set(listing.commits);
  const isTrustedKept =
    trusted < 0 || commits.has(trusted) || listing.checkpoints.some(({ version }) => version === trusted);
  const newestCheckpoint = listing.checkpoints.at(0)?.version ?? -1;
  let firstMissing = trusted + 1;
  while (commits.has(firstMissing)) firstMissing++;
  return !isTrustedKept || firstMissing <= newestCheckpoint;
}

/** Returns the version in `_last_checkpoint`, or -1. That file is only a hint, and may be missing or half written. */
async function readLastCheckpoint(storage: Storage): Promise<number> {
  const text = new TextDecoder().decode(await storage.read(LAST_CHECKPOINT_KEY));
  return Number(/"version"\s*:\s*(\d+)/.exec(text)?.[1] ?? -1);
}

function logReplaced({ location }: Storage, version: number): ProteusError {
  return new ProteusError(
    'TABLE_DAMAGED',
    `The log of ${location} has lost version ${version} since this process read it. If the table was deleted or put back from a backup, open it again.`,
  );
}
