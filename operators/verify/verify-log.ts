import { type Action, checkpointKey, commitKey } from '../../connectors/delta/actions.js';
import { readCheckpoint, writeCheckpoint } from '../../connectors/delta/checkpoint.js';
import { readCommit } from '../../connectors/delta/commits.js';
import { readFloor } from '../../connectors/delta/log-cleanup.js';
import { type Checkpoint, listLog } from '../../connectors/delta/log-files.js';
import { LogState } from '../../connectors/delta/log-state.js';
import { fieldsOf } from '../../connectors/delta/metadata.js';
import { OWN_PREFIX } from '../../connectors/delta/positions.js';
import { messageOf } from '../../src/errors.js';
import type { Writable } from '../parts.js';
import type { Finding } from './problem.js';

/** Replays the log from its oldest record, and compares each later checkpoint with what the commits add up to. */
export async function* verifyLog(store: Writable): AsyncGenerator<Finding> {
  const { storage, engine } = store;
  const floor = await readFloor(storage);
  const listed = await listLog(storage);
  const checkpoints = listed.checkpoints.filter(({ version }) => version >= floor);
  const state = new LogState(storage.location);
  // Start from the oldest checkpoint if early commits are gone. Our vacuum records that in `floor`; others do not.
  const base = floor === 0 && listed.commits.includes(0) ? undefined : checkpoints.at(-1);
  let path = base?.keys[0] ?? commitKey(0);
  try {
    if (base) state.apply(base.version, await readCheckpoint(storage, engine, base));
    for (let version = state.version + 1; version <= listed.commits[0]; version++) {
      path = commitKey(version);
      const commit = await readCommit(storage, version);
      if (!commit) throw new Error('it is missing');
      state.apply(version, commit);
      for (const checkpoint of checkpoints.filter((each) => each.version === version))
        yield* verifyCheckpoint(store, checkpoint, state.actions());
    }
  } catch (error) {
    // If a vacuum has cleaned the log meanwhile, a missing file is not damage.
    if ((await readFloor(storage)) === floor) yield { path, message: messageOf(error).split('\n')[0] };
  }
}

async function* verifyCheckpoint(
  { storage, engine }: Writable,
  checkpoint: Checkpoint,
  actions: readonly Action[],
): AsyncGenerator<Finding> {
  const { version, keys } = checkpoint;
  const stored = await readCheckpoint(storage, engine, checkpoint).catch(() => undefined);
  if (stored && essence(stored) === essence(actions)) return;
  const repair = async () => {
    await writeCheckpoint(storage, engine, version, actions);
    for (const key of keys) if (key !== checkpointKey(version)) await storage.delete(key);
  };
  yield { path: keys[0], message: stored ? 'it differs from the commits before it' : 'it cannot be read', repair };
}

/** Reduces actions to the facts that decide answers and positions, in a form that is the same for any writer. */
function essence(actions: readonly Action[]): string {
  const facts = actions.flatMap(({ add, txn, metaData }) => [
    ...(add ? [`${add.path} ${add.size} ${Object.entries(add.tags ?? {}).sort()}`] : []),
    // Only our own positions are compared, since other engines may drop theirs from a checkpoint.
    ...(txn?.appId.startsWith(OWN_PREFIX) ? [`${txn.appId} ${txn.version}`] : []),
    ...(metaData
      ? [
          JSON.stringify(fieldsOf(metaData).map(({ name, type }) => [name, type])),
          ...Object.entries(metaData.configuration).map(String),
        ]
      : []),
  ]);
  return facts.sort().join('\n');
}
