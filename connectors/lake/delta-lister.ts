/**
 * Follows the log of a Delta table that another engine writes. Unlike ours, it has no floor to say what has been cleaned
 * away, its checkpoints can be in several parts, and its statistics are not true bounds, so they are never looked at.
 */
import { mapAhead } from '../../src/async.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import type { FileVersion, LakeFile, LakeFiles, Lister, Listing } from '../../src/lake/lake.js';
import { quoteFile } from '../../src/sql.js';
import {
  type Action,
  type Add,
  commitKey,
  decodeAction,
  LOG_FOLDER,
  type MetaData,
  type Protocol,
} from '../delta/actions.js';
import { versionOf } from '../delta/log-files.js';
import type { Engine } from '../duckdb/engine.js';
import { checkFeatures, columnsOf, unsupported } from './delta-features.js';

const READS_AT_ONCE = 16;
/** Each further attempt means that the log was cleaned or replaced while it was being read. */
const ATTEMPTS_MAX = 3;

interface State {
  version: number;
  protocol?: Protocol;
  metaData?: MetaData;
  readonly live: Map<string, Add>;
  /** The file of the log that `version` was read from. */
  anchor?: FileVersion;
}

export function deltaLister(lake: LakeFiles, engine: Engine): Lister {
  let known: { state: State; listing: Listing } | undefined;
  return async () => {
    const last = known;
    // Logs are cleaned oldest first. So if the anchor is there after the next commit was not, there is no next commit.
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
  const state = from ?? (await readCheckpoint(lake, engine, names));
  const newest = names.reduce(
    (most, name) => (/^\d{20}\.json$/.test(name) ? Math.max(most, Number.parseInt(name, 10)) : most),
    -1,
  );
  const versions = Array.from({ length: newest - state.version }, (_, at) => state.version + 1 + at);
  // Taken before it is read, so that a log which is replaced meanwhile is noticed next time.
  if (versions.length > 0) state.anchor = await lake.find(commitKey(newest));
  const commits = mapAhead(versions, READS_AT_ONCE, async (version) => {
    const bytes = await lake.read(commitKey(version));
    if (!bytes && names.some((name) => /\.checkpoint\.[\da-f-]{36}\./.test(name)))
      throw unsupported(lake.location, 'V2 checkpoints (v2Checkpoint)');
    if (!bytes?.length) throw new Error(`${commitKey(version)} is missing or empty`);
    const lines = new TextDecoder().decode(bytes).split('\n');
    return lines.filter((line) => line.trim() !== '').map(decodeAction);
  });
  for await (const actions of commits) apply(state, state.version + 1, actions);
  return state;
}

/** The state at the newest checkpoint that has all its parts, or else that before the first commit. */
async function readCheckpoint(lake: LakeFiles, engine: Engine, names: readonly string[]): Promise<State> {
  const state: State = { version: -1, live: new Map() };
  const parts = newestCheckpoint(names);
  for (const name of parts) {
    state.anchor = await lake.find(`${LOG_FOLDER}/${name}`);
    if (!state.anchor) throw new Error(`${name} is missing`);
    const [path] = await lake.localPaths([state.anchor]);
    // The statistics are most of a checkpoint, and their parsed form may hold a NaN, which JSON cannot.
    const add = `{path: add.path, size: add.size, modificationTime: add.modificationTime, partitionValues: add.partitionValues}`;
    const sql = `SELECT to_json({protocol: protocol, metaData: metaData, add: CASE WHEN add.path IS NOT NULL THEN ${add} END})
      FROM read_parquet(${quoteFile(path)}, hive_partitioning = false)`;
    const [lines = []] = await engine.withSession(async ({ connection }) => (await connection.run(sql)).getColumns());
    apply(state, Number(versionOf(name)), lines.map(String).map(decodeAction));
  }
  return state;
}

function newestCheckpoint(names: readonly string[]): string[] {
  const sets = new Map<string, string[]>();
  for (const name of names.toSorted().reverse()) {
    const [, version, count = '1'] = /^(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet$/.exec(name) ?? [];
    if (!version) continue;
    const parts = [name, ...(sets.get(`${version} ${count}`) ?? [])];
    if (parts.length === Number(count)) return parts;
    sets.set(`${version} ${count}`, parts);
  }
  return [];
}

/** Removals go first: a commit that changes a file's deletion vector both removes and adds its path. */
function apply(state: State, version: number, actions: readonly Action[]): void {
  for (const { remove } of actions) if (remove) state.live.delete(decodeURIComponent(remove.path));
  for (const { add, protocol, metaData } of actions) {
    if (add) state.live.set(decodeURIComponent(add.path), { ...add, stats: undefined });
    state.protocol = protocol ?? state.protocol;
    state.metaData = metaData ?? state.metaData;
  }
  state.version = version;
}

function listingOf({ version, protocol, metaData, live }: State, location: string): Listing {
  if (!protocol || !metaData) throw new Error('it has no protocol or no metaData action');
  checkFeatures(protocol, metaData, location);
  const files = Array.from(live, ([path, add]): LakeFile => {
    if (add.deletionVector) throw unsupported(location, 'deletion vectors (deletionVectors)');
    if (/^([a-z][a-z\d+.-]*:)?[/\\]|(^|[/\\])\.\.[/\\]/i.test(path))
      throw unsupported(location, 'files outside its folder, as a shallow clone does');
    // To Delta, an empty partition value is NULL.
    const values = new Map(Object.entries(add.partitionValues ?? {}));
    const partition = metaData.partitionColumns.map((name) => [name, values.get(name) || null] as const);
    return { path, byteCount: add.size, revision: `${metaData.id} ${add.modificationTime}`, partition };
  });
  return { version, columns: columnsOf(metaData, location), files };
}
