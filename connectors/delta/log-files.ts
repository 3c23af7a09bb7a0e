/** Finds, reads and cleans the files of the log. */
import { messageOf, ProteusError } from '../../src/errors.js';
import type { Storage } from '../../src/storage.js';
import { type Action, commitKey, decodeAction, LOG_FOLDER } from './actions.js';

/**
 * Holds an empty file named after the oldest version whose commit is sure to be there. It is written before any commit is
 * deleted, so whoever looks at it *after* finding a number free, or taking one, learns whether that meant anything.
 */
const FLOOR_FOLDER = '_proteus/log-floor';

export async function readFloor(storage: Storage): Promise<number> {
  return Math.max(0, ...(await storage.list(FLOOR_FOLDER)).filter((name) => /^\d+$/.test(name)).map(Number));
}

/** The mark before the newest stays too, lest a listing that runs meanwhile miss both. */
export async function raiseFloor(storage: Storage, version: number): Promise<void> {
  await storage.create(`${FLOOR_FOLDER}/${version}`, new Uint8Array());
  const older = (await storage.list(FLOOR_FOLDER)).map(Number).filter((mark) => mark < version);
  for (const mark of older.sort((a, b) => b - a).slice(1)) await storage.delete(`${FLOOR_FOLDER}/${mark}`);
}

/** The version that a file in the log's folder belongs to, if any. */
export function versionOf(name: string): number | undefined {
  return /^\d{20}\./.test(name) ? Number(name.slice(0, 20)) : undefined;
}

/** The versions in the log, newest first. */
export async function listLog(storage: Storage): Promise<{ commits: number[]; checkpoints: number[] }> {
  const names = await storage.list(LOG_FOLDER);
  const versions = (ending: string) =>
    names.flatMap((name) => (name.slice(20) === ending ? (versionOf(name) ?? []) : [])).sort((a, b) => b - a);
  return { commits: versions('.json'), checkpoints: versions('.checkpoint.parquet') };
}

export async function readCommit(storage: Storage, version: number): Promise<Action[] | undefined> {
  const bytes = await storage.read(commitKey(version));
  if (!bytes) return undefined;
  try {
    const lines = new TextDecoder()
      .decode(bytes)
      .split('\n')
      .filter((line) => line.trim() !== '');
    if (lines.length === 0) throw new Error('it is empty');
    return lines.map(decodeAction);
  } catch (error) {
    throw damagedCommit(storage, version, messageOf(error));
  }
}

export function damagedCommit({ location }: Storage, version: number, reason: string): ProteusError {
  return new ProteusError(
    'TABLE_DAMAGED',
    `Cannot read ${commitKey(version)} in ${location}: ${reason}. Restore that file from a backup.`,
  );
}
