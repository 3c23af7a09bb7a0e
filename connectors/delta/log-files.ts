/** The names of the files in a Delta log's folder. */
import type { Storage } from '../../src/storage.js';
import { LOG_FOLDER } from './actions.js';

/** A checkpoint that has all its parts. We write one part; Spark may write several. */
export interface Checkpoint {
  readonly version: number;
  readonly keys: readonly string[];
}

/** Both lists are newest first. */
export interface LogListing {
  readonly commits: readonly number[];
  readonly checkpoints: readonly Checkpoint[];
}

/** The version that a file in the log's folder belongs to, if any. */
export function versionOf(name: string): number | undefined {
  return /^\d{20}\./.test(name) ? Number(name.slice(0, 20)) : undefined;
}

export async function listLog(storage: Pick<Storage, 'list'>): Promise<LogListing> {
  return listingOf(await storage.list(LOG_FOLDER));
}

export function listingOf(names: readonly string[]): LogListing {
  const commits: number[] = [];
  const checkpoints: Checkpoint[] = [];
  const partsSoFar = new Map<string, string[]>();
  for (const name of names.toSorted().reverse()) {
    const version = versionOf(name);
    if (version === undefined) continue;
    if (name.slice(20) === '.json') commits.push(version);
    const match = /^\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet$/.exec(name.slice(20));
    if (!match) continue;
    const id = `${version} ${match[1]}`;
    const keys = [`${LOG_FOLDER}/${name}`, ...(partsSoFar.get(id) ?? [])];
    partsSoFar.set(id, keys);
    if (keys.length === Number(match[1] ?? 1)) checkpoints.push({ version, keys });
  }
  return { commits, checkpoints };
}

/** The newest version in the log, or -1 if it is empty. */
export function newestOf({ commits, checkpoints }: LogListing): number {
  return Math.max(commits.at(0) ?? -1, checkpoints.at(0)?.version ?? -1);
}
