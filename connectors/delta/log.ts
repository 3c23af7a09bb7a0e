import type { Layout } from '../../src/definition.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import type { Page, PositionChange, Snapshot } from '../../src/snapshot.js';
import { type Action, commitKey, encodeActions, PROTOCOL } from './actions.js';
import { writeCheckpoint } from './checkpoint.js';
import { listLog, readFloor } from './log-files.js';
import { follow, type LogOptions, loadState } from './log-reader.js';
import type { LogState } from './log-state.js';
import { metaDataOf } from './metadata.js';
import { addOf, removeOf } from './page-actions.js';

export type { LogOptions };

const COMMITS_PER_CHECKPOINT = 100;
/** Each failed attempt means that another writer succeeded, so the table as a whole always advances. */
const COMMIT_ATTEMPTS_MAX = 1000;

/** What one commit does. All its pages must be durable already. */
export interface Change {
  readonly operation: string;
  readonly layout?: Layout;
  readonly added?: readonly Page[];
  readonly removed?: readonly Pick<Page, 'key' | 'byteCount'>[];
  /** Set if the table has the same rows afterwards, so that other engines' streams pass over it. */
  readonly keepsRows?: boolean;
  readonly positions?: readonly PositionChange[];
}

type CommitTask = (before: Snapshot, after: Snapshot) => Promise<void>;

/** What the operators ask of a log. An indexed lake answers it too, and refuses every commit. */
export type DeltaLog = Pick<OwnLog, keyof OwnLog>;

/** A table's Delta log. Any number of processes may read and write one at once. */
class OwnLog {
  private readonly options: LogOptions;
  private state: LogState;
  private lastCommit: Promise<unknown> = Promise.resolve();
  private readonly commitTasks: CommitTask[] = [];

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
    return OwnLog.open(options);
  }

  static async open(options: LogOptions): Promise<DeltaLog> {
    return new OwnLog(options, await loadState(options));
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

  /** Made at random with the table. A copy of its folder has the same. */
  get tableId(): string {
    return this.state.metaData?.id ?? '';
  }

  /** When each file was removed that may not have been deleted yet, by its key, as last seen. */
  removals(): Map<string, number> {
    return this.state.removals();
  }

  /**
   * Commits what `plan` makes of the newest snapshot, or nothing if it returns nothing. It is asked again whenever
   * another writer gets in first. Fails with POSITION_CONFLICT if a source is not where the change starts, or a page
   * was so long in coming that it has been cleaned away.
   */
  commit(plan: (snapshot: Snapshot) => Change | undefined): Promise<Snapshot> {
    // One at a time, since commits from one process would only make each other retry.
    const commit = this.lastCommit.then(() => this.commitAlone(plan));
    this.lastCommit = commit.catch(() => {});
    return commit;
  }

  /** Has each commit of this process wait for the task, which must not fail. */
  afterEachCommit(task: CommitTask): void {
    this.commitTasks.push(task);
  }

  private async commitAlone(plan: (snapshot: Snapshot) => Change | undefined): Promise<Snapshot> {
    const { storage } = this.options;
    for (let attempt = 0; attempt < COMMIT_ATTEMPTS_MAX; attempt++) {
      await this.catchUp();
      // No await until the actions are made: the checks must be about the very version that the commit follows.
      const { state } = this;
      const before = state.snapshot;
      const change = plan(before);
      if (!change) return before;
      const version = state.version + 1;
      const actions = actionsOf(change, state);
      await this.assertPresent(change.added ?? []);
      if (!(await storage.create(commitKey(version), encodeActions(actions)))) continue;
      if ((await readFloor(storage)) > version) {
        if (await this.hasLanded(change)) return this.snapshot;
        continue;
      }
      if (this.state.version === version - 1) this.state.apply(version, actions);
      if (version % COMMITS_PER_CHECKPOINT === 0) await this.checkpoint();
      const after = this.snapshot;
      for (const task of this.commitTasks) await task(before, after);
      return after;
    }
    throw new ProteusError(
      'STORAGE_FAILED',
      `Other writers to ${storage.location} got in first ${COMMIT_ATTEMPTS_MAX} times in a row. Run fewer at once.`,
    );
  }

  /**
   * Vacuum commits a removal before it deletes a file, and the log forgets that only once the file is gone. So a page
   * that is neither removed as of the version before ours, nor missing now, is safe if our commit gets its number.
   */
  private async assertPresent(pages: readonly Page[]): Promise<void> {
    const present = await Promise.all(pages.map(({ key }) => this.options.storage.exists(key)));
    if (present.includes(false)) throw cleanedAway(pages[present.indexOf(false)]);
  }

  /**
   * We stalled while the log was cleaned past our number. If that was before we took it, no one will read our file; if
   * after, the commit stands. A change without pages can just be planned again, as it finds its own effect.
   */
  private async hasLanded({ added = [] }: Change): Promise<boolean> {
    const state = await this.catchUp();
    if (added.some(({ key }) => state.isLive(key))) return true;
    if (added.length === 0) return false;
    const isAtRest =
      added.every(({ key }) => !state.isRemoved(key)) && (await this.options.storage.exists(added[0].key));
    if (isAtRest) return false;
    const message =
      "This process stalled for longer than vacuum's grace period, and cannot tell whether its last commit counts. Files and topics can simply be run again.";
    throw new ProteusError('POSITION_CONFLICT', message);
  }

  private async catchUp(): Promise<LogState> {
    if (!(await follow(this.options.storage, this.state))) {
      const loaded = await loadState(this.options);
      if (loaded.version > this.state.version) this.state = loaded;
    }
    return this.state;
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

export const DeltaLog = { create: OwnLog.create, open: OwnLog.open };

function actionsOf(
  { operation, layout, added = [], removed = [], keepsRows, positions = [] }: Change,
  state: LogState,
): Action[] {
  state.assertWritable();
  for (const { source, from } of positions) {
    const actual = state.positionOf(source);
    if (actual === from) continue;
    const message = `Another writer has moved ${source} from ${from ?? 'its start'} to ${actual}, so this commit was refused. Run again to go on from there.`;
    throw new ProteusError('POSITION_CONFLICT', message);
  }
  const condemned = added.find(({ key }) => state.isRemoved(key));
  if (condemned) throw cleanedAway(condemned);
  return [
    commitInfo(operation),
    ...(layout ? [{ metaData: metaDataOf(layout, state.metaData) }] : []),
    // Without `lastUpdated`, which would allow other engines to expire the position.
    ...positions.flatMap(({ source, from, to }) =>
      to === undefined || to === from ? [] : { txn: { appId: source, version: to } },
    ),
    ...removed.map((page) => ({ remove: removeOf(page, !keepsRows) })),
    ...added.map((page) => ({ add: addOf(page, (layout ?? state.snapshot.layout).columns, !keepsRows) })),
  ];
}

function commitInfo(operation: string): Action {
  return { commitInfo: { timestamp: Date.now(), operation, operationParameters: {}, engineInfo: 'proteus-pages' } };
}

function cleanedAway({ key }: Page): ProteusError {
  const message = `The page ${key} waited for its commit longer than vacuum's grace period and was cleaned away, so the commit was refused. Run again.`;
  return new ProteusError('POSITION_CONFLICT', message);
}
