import type { Layout } from '../../src/definition.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import type { Page, PositionChange, Snapshot } from '../../src/snapshot.js';
import type { Storage } from '../../src/storage.js';
import type { Engine } from '../duckdb/engine.js';
import { type Action, commitKey, decodeAction, encodeActions, LOG_FOLDER, PROTOCOL } from './actions.js';
import { readCheckpoint, writeCheckpoint } from './checkpoint.js';
import { LogState } from './log-state.js';
import { metaDataOf } from './metadata.js';
import { addOf } from './page-actions.js';

const COMMITS_PER_CHECKPOINT = 100;
/** Each failed attempt means that another writer succeeded, so the table as a whole always advances. */
const COMMIT_ATTEMPTS_MAX = 1000;

/** What one commit does. All its pages must be durable already. */
export interface Change {
  readonly operation: string;
  readonly layout?: Layout;
  readonly added?: readonly Page[];
  readonly positions?: readonly PositionChange[];
}

export interface LogOptions {
  readonly storage: Storage;
  readonly engine: Engine;
  readonly warn: (message: string) => void;
}

/** A table's Delta log. Any number of processes may read and write one at once. */
export class DeltaLog {
  private readonly options: LogOptions;
  private readonly state: LogState;
  private lastCommit: Promise<unknown> = Promise.resolve();

  private constructor(options: LogOptions, state: LogState) {
    this.options = options;
    this.state = state;
  }

  static async create(options: LogOptions, layout: Layout): Promise<DeltaLog> {
    const { storage } = options;
    const actions = [commitInfo('CREATE TABLE'), { protocol: PROTOCOL }, { metaData: metaDataOf(layout) }];
    // A table whose early commits were cleaned away has no commit 0 to collide with.
    const { commits, checkpoints } = await listLog(storage);
    if (commits.length + checkpoints.length > 0 || !(await storage.create(commitKey(0), encodeActions(actions)))) {
      throw new ProteusError(
        'TABLE_EXISTS',
        `There is a table at ${storage.location} already. Use it, or choose another folder.`,
      );
    }
    const state = new LogState(storage.location);
    state.apply(0, actions);
    return new DeltaLog(options, state);
  }

  static async open(options: LogOptions): Promise<DeltaLog> {
    const { location } = options.storage;
    const { commits, checkpoints } = await listLog(options.storage);
    const newest = Math.max(commits[0] ?? -1, checkpoints[0] ?? -1);
    if (newest < 0)
      throw new ProteusError(
        'TABLE_NOT_FOUND',
        `There is no table at ${location}. Check the path, or create one with "proteus init" or "proteus ingest".`,
      );
    const log = new DeltaLog(options, await fromCheckpoint(options, checkpoints));
    const { version } = await log.catchUp();
    // Reading on would drop that commit's rows, and writing would fill the gap with others.
    if (version < newest) throw damaged(location, commitKey(version + 1), 'it is missing, though later commits exist');
    return log;
  }

  /** The table as last seen. */
  get snapshot(): Snapshot {
    return this.state.snapshot;
  }

  /** The table with every commit that finished before this call. */
  async refresh(): Promise<Snapshot> {
    return (await this.catchUp()).snapshot;
  }

  /** The committed positions, as last seen, of the sources whose names start with `prefix`. */
  positionsUnder(prefix: string): Map<string, number> {
    return this.state.positionsUnder(prefix);
  }

  /**
   * Commits what `plan` makes of the newest snapshot, or nothing if it returns nothing. It is asked again whenever
   * another writer gets in first. Fails with POSITION_CONFLICT if a source is not where the change starts.
   */
  commit(plan: (snapshot: Snapshot) => Change | undefined): Promise<Snapshot> {
    // One at a time, since commits from one process would only make each other retry.
    const commit = this.lastCommit.then(() => this.commitAlone(plan));
    this.lastCommit = commit.catch(() => {});
    return commit;
  }

  private async commitAlone(plan: (snapshot: Snapshot) => Change | undefined): Promise<Snapshot> {
    const { state, options } = this;
    for (let attempt = 0; attempt < COMMIT_ATTEMPTS_MAX; attempt++) {
      await this.catchUp();
      // No await from here to `create`: the checks must be about the very version that the commit follows.
      const change = plan(state.snapshot);
      if (!change) return state.snapshot;
      const version = state.version + 1;
      const actions = this.actionsOf(change);
      if (!(await options.storage.create(commitKey(version), encodeActions(actions)))) continue;
      if (state.version === version - 1) state.apply(version, actions);
      if (version % COMMITS_PER_CHECKPOINT === 0) await this.checkpoint();
      return state.snapshot;
    }
    throw new ProteusError(
      'STORAGE_FAILED',
      `Other writers to ${options.storage.location} got in first ${COMMIT_ATTEMPTS_MAX} times in a row. Run fewer at once.`,
    );
  }

  private actionsOf({ operation, layout, added = [], positions = [] }: Change): Action[] {
    const { state } = this;
    state.assertWritable();
    for (const { source, from } of positions) {
      const actual = state.positionOf(source);
      if (actual === from) continue;
      const message = `Another writer has moved ${source} from ${from ?? 'its start'} to ${actual}, so this commit was refused. Run again to go on from there.`;
      throw new ProteusError('POSITION_CONFLICT', message);
    }
    return [
      commitInfo(operation),
      ...(layout ? [{ metaData: metaDataOf(layout, state.metaData) }] : []),
      // Without `lastUpdated`, which would allow other engines to expire the position.
      ...positions.flatMap(({ source, from, to }) =>
        to === undefined || to === from ? [] : { txn: { appId: source, version: to } },
      ),
      ...added.map((page) => ({ add: addOf(page, (layout ?? state.snapshot.layout).columns) })),
    ];
  }

  private async catchUp(): Promise<LogState> {
    const { state, options } = this;
    for (;;) {
      const version = state.version + 1;
      const bytes = await options.storage.read(commitKey(version));
      if (!bytes) return state;
      // Another task of this process may have read it meanwhile.
      if (state.version >= version) continue;
      try {
        const lines = new TextDecoder()
          .decode(bytes)
          .split('\n')
          .filter((line) => line.trim() !== '');
        if (lines.length === 0) throw new Error('it is empty');
        state.apply(version, lines.map(decodeAction));
      } catch (error) {
        throw error instanceof ProteusError
          ? error
          : damaged(options.storage.location, commitKey(version), messageOf(error));
      }
    }
  }

  /** The commit before it stands, so a failure here must not look like that commit's. */
  private async checkpoint(): Promise<void> {
    const { storage, engine, warn } = this.options;
    try {
      await writeCheckpoint(storage, engine, this.state.version, this.state.actions());
    } catch (error) {
      warn(`A checkpoint could not be written, so the table will open more slowly until the next: ${messageOf(error)}`);
    }
  }
}

function commitInfo(operation: string): Action {
  return { commitInfo: { timestamp: Date.now(), operation, operationParameters: {}, engineInfo: 'proteus-pages' } };
}

/** The versions in the log, newest first. */
async function listLog(storage: Storage): Promise<{ commits: number[]; checkpoints: number[] }> {
  const names = await storage.list(LOG_FOLDER);
  const versions = (pattern: RegExp) =>
    names
      .filter((name) => pattern.test(name))
      .map((name) => Number(name.slice(0, 20)))
      .sort((a, b) => b - a);
  return { commits: versions(/^\d{20}\.json$/), checkpoints: versions(/^\d{20}\.checkpoint\.parquet$/) };
}

/** The state at the newest checkpoint that can be read. A checkpoint only repeats what the commits say. */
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

function damaged(location: string, key: string, reason: string): ProteusError {
  return new ProteusError(
    'TABLE_DAMAGED',
    `Cannot read ${key} in ${location}: ${reason}. Restore that file from a backup.`,
  );
}
