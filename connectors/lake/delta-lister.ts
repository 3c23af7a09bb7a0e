/** Follows the log of a Delta table that another engine writes. Its statistics may be inexact, so they are dropped. */
import { mapAhead } from '../../src/async.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import type { FileVersion, LakeFile, LakeFiles, Lister, Listing } from '../../src/lake/lake.js';
import { type Action, commitKey, LOG_FOLDER } from '../delta/actions.js';
import { readCheckpointPart } from '../delta/checkpoint.js';
import { decodeCommit } from '../delta/commits.js';
import { type Checkpoint, listingOf as logListingOf } from '../delta/log-files.js';
import { isOutsideTable } from '../delta/paths.js';
import { checkReaderFeatures, columnsOf, unsupported } from '../delta/reader-features.js';
import { Replay } from '../delta/replay.js';
import type { Engine } from '../duckdb/engine.js';

const READS_AT_ONCE = 16;
/** Each further attempt means that the log was cleaned or replaced while it was being read. */
const ATTEMPTS_MAX = 3;

class State extends Replay {
  /** The log file that `version` was read from. While it is unchanged, the log is still the one that we read. */
  anchor: FileVersion | undefined;

  /** Keeps only what a listing needs, since statistics and removals are most of a large log. */
  override apply(version: number, actions: readonly Action[]): void {
    super.apply(
      version,
      actions.map((action) => (action.add ? { add: { ...action.add, stats: undefined, tags: undefined } } : action)),
    );
    this.removed.clear();
  }
}

export function deltaLister(lake: LakeFiles, engine: Engine): Lister {
  let known: { state: State; listing: Listing } | undefined;
  return async () => {
    const last = known;
    // Looks for the next commit first, and then for the last file read. Logs are cleaned oldest first, so if that file
    // is still there, a missing next commit was never written.
    const hasNext = last && (await lake.find(commitKey(last.state.version + 1)));
    const anchor = last?.state.anchor;
    const isSameLog = anchor && (await lake.find(anchor.path))?.revision === anchor.revision;
    if (last && isSameLog && !hasNext) return last.listing;
    // The state is changed in place, so after a failure it must not be used again.
    known = undefined;
    for (let attempt = 1, from = isSameLog ? last?.state : undefined; ; attempt++, from = undefined) {
      try {
        const state = await readLog(lake, engine, from);
        known = { state, listing: listingOf(state, lake.location) };
        return known.listing;
      } catch (error) {
        if (error instanceof ProteusError) throw error;
        if (attempt < ATTEMPTS_MAX) continue;
        const message = `Cannot read the Delta log of ${lake.location}: ${messageOf(error).split('\n')[0]}. Check the table with the engine that writes it.`;
        throw new ProteusError('TABLE_DAMAGED', message, { cause: error });
      }
    }
  };
}

async function readLog(lake: LakeFiles, engine: Engine, from: State | undefined): Promise<State> {
  const names = await lake.list(LOG_FOLDER);
  const { commits: listed, checkpoints } = logListingOf(names);
  const state = from ?? (await readCheckpoint(lake, engine, checkpoints.at(0)));
  const newest = listed.at(0) ?? -1;
  const versions = Array.from({ length: newest - state.version }, (_, at) => state.version + 1 + at);
  // The anchor is noted before it is read, so that a log which is replaced meanwhile is noticed next time.
  if (versions.length > 0) state.anchor = await lake.find(commitKey(newest));
  const commits = mapAhead(versions, READS_AT_ONCE, async (version) => {
    const bytes = await lake.read(commitKey(version));
    if (!bytes && names.some((name) => /\.checkpoint\.[\da-f-]{36}\./.test(name)))
      throw unsupported(lake.location, 'V2 checkpoints (v2Checkpoint)');
    if (!bytes?.length) throw new Error(`${commitKey(version)} is missing or empty`);
    return decodeCommit(bytes);
  });
  for await (const actions of commits) state.apply(state.version + 1, actions);
  return state;
}

/** The state at this checkpoint, or else the one before the first commit. */
async function readCheckpoint(lake: LakeFiles, engine: Engine, checkpoint: Checkpoint | undefined): Promise<State> {
  const state = new State(lake.location);
  if (!checkpoint) return state;
  for (const key of checkpoint.keys) {
    state.anchor = await lake.find(key);
    if (!state.anchor) throw new Error(`${key} is missing`);
    const [path] = await lake.localPaths([state.anchor]);
    const actions = await readCheckpointPart(engine, path);
    // Removals are dropped, or one could undo an earlier part's add of the same path with another deletion vector.
    state.apply(
      checkpoint.version,
      actions.filter(({ remove }) => !remove),
    );
  }
  return state;
}

function listingOf({ version, protocol, metaData, live }: State, location: string): Listing {
  if (!protocol || !metaData) throw new Error('it has no protocol or no metaData action');
  checkReaderFeatures(protocol, metaData, location);
  const files = Array.from(live, ([path, add]): LakeFile => {
    if (add.deletionVector) throw unsupported(location, 'deletion vectors (deletionVectors)');
    if (isOutsideTable(path)) throw unsupported(location, 'files outside its folder, as a shallow clone does');
    // To Delta, an empty partition value is NULL.
    const values = new Map(Object.entries(add.partitionValues ?? {}));
    const partition = metaData.partitionColumns.map((name) => [name, values.get(name) || null] as const);
    return { path, byteCount: add.size, revision: `${metaData.id} ${add.modificationTime}`, partition };
  });
  return { version, columns: columnsOf(metaData, location), files };
}
