import { messageOf, ProteusError } from '../../src/errors.js';
import type { Page } from '../../src/page.js';
import type { Schema } from '../../src/schema/schema.js';
import type { Change, Snapshot, TableWriter } from '../../src/snapshot.js';
import { commitKey, PROTOCOL } from './actions.js';
import { actionsOf, cleanedAway } from './change.js';
import { writeCheckpoint } from './checkpoint.js';
import { encodeCommit } from './commits.js';
import { isCleanedAfter } from './log-cleanup.js';
import { listLog, newestOf } from './log-files.js';
import { follow, type LogOptions, loadState } from './log-reader.js';
import type { LogState } from './log-state.js';
import { metaDataOf } from './metadata.js';
import { settleRestores } from './restores.js';

const COMMITS_PER_CHECKPOINT = 100;
/** Each failed attempt means that another writer succeeded, so the table as a whole always advances. */
const COMMIT_ATTEMPTS_MAX = 1000;

type CommitTask = Parameters<TableWriter['afterEachCommit']>[0];

/** The Delta log of one of our tables. */
export class DeltaLog implements TableWriter {
  private readonly options: LogOptions;
  private state: LogState;
  private lastSnapshot: Snapshot;
  private lastCommit: Promise<unknown> = Promise.resolve();
  private readonly commitTasks: CommitTask[] = [];

  private constructor(options: LogOptions, state: LogState) {
    this.options = options;
    this.state = state;
    this.lastSnapshot = state.snapshot;
  }

  static async create(options: LogOptions, schema: Schema): Promise<DeltaLog> {
    const { storage } = options;
    const commit = encodeCommit('CREATE TABLE', [{ protocol: PROTOCOL }, { metaData: metaDataOf(schema) }]);
    // The log is listed first, because a table whose early commits were cleaned away has no commit 0 to collide with.
    if (newestOf(await listLog(storage)) >= 0 || !(await storage.create(commitKey(0), commit))) {
      throw new ProteusError(
        'TABLE_EXISTS',
        `There is a table at ${storage.location} already. Use it, or choose another folder.`,
      );
    }
    return DeltaLog.open(options);
  }

  static async open(options: LogOptions): Promise<DeltaLog> {
    const state = await loadState(options);
    await settleRestores(options, state);
    return new DeltaLog(options, state);
  }

  /** The table as last seen in a state that we can read. */
  get snapshot(): Snapshot {
    return this.lastSnapshot;
  }

  async refresh(): Promise<Snapshot> {
    await this.catchUp();
    return this.snapshot;
  }

  positionsUnder(prefix: string): Map<string, number> {
    return this.state.positionsUnder(prefix);
  }

  get tableId(): string {
    return this.state.metaData?.id ?? '';
  }

  get createdMs(): number {
    return Number(this.state.metaData?.createdTime ?? Number.POSITIVE_INFINITY);
  }

  removals(): Map<string, number> {
    return this.state.removals();
  }

  assertWritable(): void {
    this.state.assertWritable();
  }

  /** Commits what `plan` returns. Fixes to positions, as after a RESTORE, are committed even if it returns nothing. */
  commit(plan: (snapshot: Snapshot) => Change | undefined): Promise<Snapshot> {
    // Commits run one at a time, since those of one process would only make each other retry.
    const commit = this.lastCommit.then(() => this.commitAlone(plan));
    this.lastCommit = commit.catch(() => {});
    return commit;
  }

  afterEachCommit(task: CommitTask): void {
    this.commitTasks.push(task);
  }

  private async commitAlone(plan: (snapshot: Snapshot) => Change | undefined): Promise<Snapshot> {
    const { storage } = this.options;
    for (let attempt = 0; attempt < COMMIT_ATTEMPTS_MAX; attempt++) {
      await this.catchUp();
      // Nothing may be awaited until the actions are made, so that the checks apply to the very version that we follow.
      const { state } = this;
      const before = state.snapshot;
      // Another task may have read newer commits meanwhile, and those must first be searched for a RESTORE.
      if (state.settledVersion < state.version) continue;
      const change =
        plan(before) ?? (state.pendingCorrections().length > 0 ? { operation: 'UPDATE POSITIONS' } : undefined);
      if (!change) return before;
      const version = state.version + 1;
      const actions = actionsOf(change, state);
      await this.assertPresent(change.added ?? []);
      if (!(await storage.create(commitKey(version), encodeCommit(change.operation, actions)))) continue;
      if (await isCleanedAfter(storage, version - 1, version + 1)) {
        if (await this.hasLanded(change)) return this.snapshot;
        continue;
      }
      if (this.state.version === version - 1) {
        this.state.apply(version, actions);
        this.state.settledVersion = version;
        this.lastSnapshot = this.state.snapshot;
      }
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
   * Throws if vacuum has deleted one of the pages. Vacuum commits a removal before it deletes a file, and the log
   * forgets the removal only once the file is gone. So a page is safe to commit if the previous version has not removed
   * it and its file is there now.
   */
  private async assertPresent(pages: readonly Page[]): Promise<void> {
    const present = await Promise.all(pages.map(({ key }) => this.options.storage.exists(key)));
    if (present.includes(false)) throw cleanedAway(pages[present.indexOf(false)]);
  }

  /**
   * Says whether our commit counts, given that log cleanup has passed its version while we stalled. If the cleanup came
   * before we wrote the commit file, no one will ever read it. If it came after, the commit stands. A change that adds
   * no page gives false, and the caller's next plan sees whether it has taken effect.
   */
  private async hasLanded({ added = [] }: Change): Promise<boolean> {
    const state = await this.catchUp();
    if (added.some(({ key }) => state.live.has(key))) return true;
    if (added.length === 0) return false;
    const isAtRest =
      added.every(({ key }) => !state.removed.has(key)) && (await this.options.storage.exists(added[0].key));
    if (isAtRest) return false;
    const message =
      "This process stalled for longer than vacuum's grace period, and cannot tell whether its last commit counts. Files and topics can simply be run again.";
    throw new ProteusError('POSITION_CONFLICT', message);
  }

  private async catchUp(): Promise<LogState> {
    if (!(await follow(this.options.storage, this.state))) {
      const loaded = await loadState(this.options);
      await settleRestores(this.options, loaded);
      if (loaded.version > this.state.version) this.state = loaded;
    }
    await settleRestores(this.options, this.state);
    this.lastSnapshot = this.state.snapshot;
    return this.state;
  }

  /** Only warns on failure, because the commit has succeeded and must not be reported as failed. */
  private async checkpoint(): Promise<void> {
    const { storage, engine, warn } = this.options;
    try {
      await writeCheckpoint(storage, engine, this.state.version, this.state.actions());
    } catch (error) {
      warn(`A checkpoint could not be written, so the table will open more slowly until the next: ${messageOf(error)}`);
    }
  }
}
