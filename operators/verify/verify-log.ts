import { type Action, checkpointKey, commitKey } from '../../connectors/delta/actions.js';
import { readCheckpoint, writeCheckpoint } from '../../connectors/delta/checkpoint.js';
import { listLog, readCommit, readFloor } from '../../connectors/delta/log-files.js';
import { LogState } from '../../connectors/delta/log-state.js';
import { messageOf } from '../../src/errors.js';
import type { Store } from '../store.js';
import type { Finding } from './problem.js';

/** Replays the log from its oldest record, and compares each later checkpoint with what the commits add up to. */
export async function* verifyLog({ storage, engine }: Store): AsyncGenerator<Finding> {
  const floor = await readFloor(storage);
  const listed = await listLog(storage);
  const checkpoints = listed.checkpoints.filter((version) => version >= floor);
  const state = new LogState(storage.location);
  // Another engine may have cleaned the log, without raising our floor.
  const base = floor === 0 && listed.commits.includes(0) ? undefined : checkpoints.at(-1);
  let path = base === undefined ? commitKey(0) : checkpointKey(base);
  try {
    if (base !== undefined) state.apply(base, await readCheckpoint(storage, engine, base));
    for (let version = state.version + 1; version <= listed.commits[0]; version++) {
      path = commitKey(version);
      const commit = await readCommit(storage, version);
      if (!commit) throw new Error('it is missing');
      state.apply(version, commit);
      if (!checkpoints.includes(version)) continue;
      const actions = state.actions();
      const stored = await readCheckpoint(storage, engine, version).catch(() => undefined);
      if (stored && essence(stored) === essence(actions)) continue;
      const message = stored ? 'it differs from the commits before it' : 'it cannot be read';
      yield { path: checkpointKey(version), message, repair: () => writeCheckpoint(storage, engine, version, actions) };
    }
  } catch (error) {
    // A vacuum that ran meanwhile is no damage.
    if ((await readFloor(storage)) === floor) yield { path, message: messageOf(error).split('\n')[0] };
  }
}

/** What decides answers and positions, in a form that does not depend on who wrote it. */
function essence(actions: readonly Action[]): string {
  const facts = actions.flatMap(({ add, txn, metaData }) => [
    ...(add ? [`${add.path} ${add.size} ${JSON.stringify(add.tags ?? {})}`] : []),
    ...(txn ? [`${txn.appId} ${txn.version}`] : []),
    ...(metaData ? [metaData.schemaString, ...Object.entries(metaData.configuration).map(String)] : []),
  ]);
  return facts.sort().join('\n');
}
