/**
 * Another engine's RESTORE takes the table's files back to an earlier version, but leaves its `txn` actions alone. Our
 * positions would then claim rows that are gone. So we take them back to that version too, and the sources are stored
 * again from there. Each commit of ours writes those corrections, so only the commits after our last need a look.
 */
import { hasCode } from '../../src/errors.js';
import type { Action } from './actions.js';
import { infoOf, isOwnCommit, readCommit } from './commits.js';
import { listLog } from './log-files.js';
import { fromCheckpoint, type LogOptions } from './log-reader.js';
import type { LogState } from './log-state.js';
import { DELETED_BEFORE, OWN_PREFIX } from './positions.js';

interface Restore {
  readonly version: number;
  readonly actions: readonly Action[];
}

/** Corrects the state's positions for a RESTORE that no commit of ours has followed. */
export async function settleRestores(options: LogOptions, state: LogState): Promise<void> {
  while (state.settledVersion < state.version) {
    const { version, settledVersion } = state;
    const restore = await findRestore(options, version, settledVersion);
    const target = restore && (await restoredState(options, restore));
    // Starts again if another task has advanced the state, or corrected its positions, while we were reading.
    if (state.version !== version || state.settledVersion !== settledVersion) continue;
    if (target) {
      for (const source of state.txns.keys())
        if (source.startsWith(OWN_PREFIX) && source !== DELETED_BEFORE)
          state.correctPosition(source, target.positionOf(source));
    } else if (restore) {
      options.warn(
        `Version ${restore.version} of ${options.storage.location} is a RESTORE to a version that the log has dropped. Files and topics still count as stored up to where they were before it. To get their rows back, ingest them with --force or into a new table.`,
      );
    }
    state.settledVersion = version;
  }
}

/** The newest RESTORE up to `version` that comes after both `settled` and our own last commit. */
async function findRestore({ storage }: LogOptions, version: number, settled: number): Promise<Restore | undefined> {
  for (let each = version; each > settled; each--) {
    // If a commit is damaged here, the state was loaded from a later checkpoint, so the search can stop.
    const actions = await readCommit(storage, each).catch((error) =>
      hasCode(error, 'TABLE_DAMAGED') ? undefined : Promise.reject(error),
    );
    if (!actions || isOwnCommit(actions)) break;
    if (infoOf(actions).operation === 'RESTORE') return { version: each, actions };
  }
  return undefined;
}

/** The table at the version that was restored, or undefined if the log does not go back that far. */
async function restoredState(options: LogOptions, restore: Restore): Promise<LogState | undefined> {
  const stated = String(infoOf(restore.actions).operationParameters?.version);
  const version = /^\d+$/.test(stated) ? Number(stated) : await versionWithSameFiles(options, restore.version);
  const state = version !== undefined && version < restore.version ? await stateAt(options, version) : undefined;
  // That version may itself follow a RESTORE.
  if (state) await settleRestores(options, state);
  return state;
}

/** A RESTORE to a time does not say which version that was. It is the last earlier one that had the same files. */
async function versionWithSameFiles(options: LogOptions, restoreVersion: number): Promise<number | undefined> {
  const files = [...((await stateAt(options, restoreVersion))?.live.keys() ?? [])];
  const { commits, checkpoints } = await listLog(options.storage);
  const state = await fromCheckpoint(options, commits.includes(0) ? [] : checkpoints.toReversed());
  let found: number | undefined;
  while (state.version < restoreVersion) {
    if (state.live.size === files.length && files.every((key) => state.live.has(key))) found = state.version;
    if (!(await applyNext(options, state))) return undefined;
  }
  return found;
}

async function stateAt(options: LogOptions, version: number): Promise<LogState | undefined> {
  const { checkpoints } = await listLog(options.storage);
  const state = await fromCheckpoint(
    options,
    checkpoints.filter((checkpoint) => checkpoint.version <= version),
  );
  while (state.version < version) if (!(await applyNext(options, state))) return undefined;
  return state;
}

/** Applies the next commit, and returns false if the log does not have it. */
async function applyNext({ storage }: LogOptions, state: LogState): Promise<boolean> {
  const actions = await readCommit(storage, state.version + 1);
  if (actions) state.apply(state.version + 1, actions);
  return actions !== undefined;
}
