/** Loads the log of one of our tables, and follows it as it grows. */
import { messageOf, ProteusError } from '../../src/errors.js';
import type { Storage } from '../../src/storage.js';
import type { Engine } from '../duckdb/engine.js';
import type { Action } from './actions.js';
import { readCheckpoint } from './checkpoint.js';
import { damagedCommit, readCommit } from './commits.js';
import { isCleanedAfter } from './log-cleanup.js';
import { type Checkpoint, listLog, newestOf } from './log-files.js';
import { LogState } from './log-state.js';

export interface LogOptions {
  readonly storage: Storage;
  readonly engine: Engine;
  readonly warn: (message: string) => void;
}

/** How many commits are read before checking that the log was not cleaned meanwhile, and then applying them. */
const COMMITS_AT_ONCE = 200;
const READS_AT_ONCE = 16;
/** Each further attempt means that the log was cleaned while it was being read. */
const LOAD_ATTEMPTS_MAX = 5;

/** The table's state, from its newest checkpoint that can be read and the commits after it. */
export async function loadState(options: LogOptions): Promise<LogState> {
  const { storage } = options;
  for (let attempt = 1; ; attempt++) {
    const listing = await listLog(storage);
    if (newestOf(listing) < 0) {
      throw new ProteusError(
        'TABLE_NOT_FOUND',
        `There is no table at ${storage.location}. Check the path, or create one with "proteus init" or "proteus ingest". To query a folder of other Parquet files, run "proteus index".`,
      );
    }
    const state = await fromCheckpoint(options, listing.checkpoints);
    const isFollowed = await follow(storage, state);
    if (isFollowed && state.version >= newestOf(listing)) return state;
    // A commit is missing. Skipping it would drop its rows, and a writer would put another commit in the gap.
    if (!isFollowed && attempt < LOAD_ATTEMPTS_MAX) continue;
    const unread = listing.checkpoints.find(({ version }) => version > state.version);
    if (!unread) throw damagedCommit(storage, state.version + 1, 'it is missing, though later commits exist');
    throw new ProteusError(
      'TABLE_DAMAGED',
      `Cannot read ${unread.keys[0]} in ${storage.location}, and commit ${state.version + 1} before it is missing. Restore either from a backup.`,
    );
  }
}

/** Applies the newer commits to the state. Returns false if they were cleaned away, so that it must be reloaded. */
export async function follow(storage: Storage, state: LogState): Promise<boolean> {
  for (;;) {
    const first = state.version + 1;
    const commits = await readCommitsFrom(storage, first);
    if (await isCleanedAfter(storage, first - 1, first + commits.length)) return false;
    for (const [at, actions] of commits.entries()) {
      try {
        // Another task of this process may have applied it meanwhile.
        if (state.version < first + at) state.apply(first + at, actions);
      } catch (error) {
        throw damagedCommit(storage, first + at, messageOf(error));
      }
    }
    if (commits.length < COMMITS_AT_ONCE) return true;
  }
}

/** Reads up to the first free number, or up to `COMMITS_AT_ONCE` commits. */
async function readCommitsFrom(storage: Storage, first: number): Promise<Action[][]> {
  const commits: Action[][] = [];
  while (commits.length < COMMITS_AT_ONCE) {
    // Most calls find no commit, or one. Only a reader that is further behind asks for several at a time.
    const length = Math.min(READS_AT_ONCE, Math.max(1, commits.length), COMMITS_AT_ONCE - commits.length);
    const next = first + commits.length;
    const read = await Promise.all(Array.from({ length }, (_, at) => readCommit(storage, next + at)));
    const end = read.indexOf(undefined);
    commits.push(...read.slice(0, end < 0 ? length : end).filter((actions) => actions !== undefined));
    if (end >= 0) break;
  }
  return commits;
}

/**
 * Loads the first of these checkpoints that can be read, or returns the empty state. A checkpoint only repeats what the
 * commits say, so a damaged one is skipped.
 */
export async function fromCheckpoint(
  { storage, engine, warn }: LogOptions,
  checkpoints: readonly Checkpoint[],
): Promise<LogState> {
  const state = new LogState(storage.location);
  for (const checkpoint of checkpoints) {
    try {
      state.apply(checkpoint.version, await readCheckpoint(storage, engine, checkpoint));
      break;
    } catch (error) {
      if (error instanceof ProteusError) throw error;
      warn(
        `Checkpoint ${checkpoint.version} of ${storage.location} cannot be read, so the commits are read instead: ${messageOf(error)}`,
      );
    }
  }
  return state;
}
