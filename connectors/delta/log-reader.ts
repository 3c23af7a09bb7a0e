import { messageOf, ProteusError } from '../../src/errors.js';
import type { Storage } from '../../src/storage.js';
import type { Engine } from '../duckdb/engine.js';
import type { Action } from './actions.js';
import { readCheckpoint } from './checkpoint.js';
import { damagedCommit, listLog, readCommit, readFloor } from './log-files.js';
import { LogState } from './log-state.js';

export interface LogOptions {
  readonly storage: Storage;
  readonly engine: Engine;
  readonly warn: (message: string) => void;
}

/** Commits are held in memory until the floor has vouched for them, this many at a time. */
const COMMITS_AT_ONCE = 200;
const READS_AT_ONCE = 16;
/** Each further attempt means that the log was cleaned while it was being read. */
const LOAD_ATTEMPTS_MAX = 5;

/** The table's state, from its newest checkpoint that can be read and the commits after it. */
export async function loadState(options: LogOptions): Promise<LogState> {
  const { storage } = options;
  for (let attempt = 1; ; attempt++) {
    const { commits, checkpoints } = await listLog(storage);
    const newest = Math.max(commits[0] ?? -1, checkpoints[0] ?? -1);
    if (newest < 0) {
      throw new ProteusError(
        'TABLE_NOT_FOUND',
        `There is no table at ${storage.location}. Check the path, or create one with "proteus init" or "proteus ingest". To query a folder of other Parquet files, run "proteus index".`,
      );
    }
    const state = await fromCheckpoint(options, checkpoints);
    const isFollowed = await follow(storage, state);
    if (isFollowed && state.version >= newest) return state;
    // Reading on would drop that commit's rows, and writing would fill the gap with others.
    if (isFollowed || attempt === LOAD_ATTEMPTS_MAX)
      throw damagedCommit(storage, state.version + 1, 'it is missing, though later commits exist');
  }
}

/** Applies the commits after the state's. False if those have been cleaned away, so that it must be loaded afresh. */
export async function follow(storage: Storage, state: LogState): Promise<boolean> {
  for (;;) {
    const first = state.version + 1;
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
    // Below the floor, a free number is not the end of the log, and a file may be a stalled writer's.
    if ((await readFloor(storage)) > first) return false;
    for (const [at, actions] of commits.entries()) {
      try {
        // Another task of this process may have applied it meanwhile.
        if (state.version < first + at) state.apply(first + at, actions);
      } catch (error) {
        throw error instanceof ProteusError ? error : damagedCommit(storage, first + at, messageOf(error));
      }
    }
    if (commits.length < COMMITS_AT_ONCE) return true;
  }
}

/** A checkpoint only repeats what the commits say, so a damaged one is passed over. */
async function fromCheckpoint({ storage, engine, warn }: LogOptions, versions: readonly number[]): Promise<LogState> {
  const state = new LogState(storage.location);
  for (const version of versions) {
    try {
      state.apply(version, await readCheckpoint(storage, engine, version));
      break;
    } catch (error) {
      if (error instanceof ProteusError) throw error;
      warn(
        `Checkpoint ${version} of ${storage.location} cannot be read, so the commits are read instead: ${messageOf(error)}`,
      );
    }
  }
  return state;
}
