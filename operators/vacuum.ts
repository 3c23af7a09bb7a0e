/** Deletes the files that nothing needs any more. It knows each kind by its name, and leaves all others alone. */

import { LOG_FOLDER } from '../connectors/delta/actions.js';
import { readCheckpoint } from '../connectors/delta/checkpoint.js';
import { raiseFloor, versionOf } from '../connectors/delta/log-files.js';
import { DELETED_BEFORE } from '../connectors/delta/log-state.js';
import { DEAD_LETTERS_FOLDER, DEAD_LETTERS_PREFIX } from '../connectors/storage/dead-letter-files.js';
import { LEASE_LIFE_MS, LEASES_FOLDER } from '../connectors/storage/leases.js';
import { SCRATCH_FOLDER } from '../connectors/storage/local-storage.js';
import { checkOptionNames } from '../src/arguments.js';
import { ProteusError } from '../src/errors.js';
import { FILTERS_FOLDER } from '../src/indexes/filter-file.js';
import { type Pace, paceAt } from '../src/pace.js';
import type { Snapshot } from '../src/snapshot.js';
import type { StoredFile } from '../src/storage.js';
import { expire, expiredPages } from './expire.js';
import type { Store } from './store.js';

export interface VacuumOptions {
  /** Only report what would go. */
  readonly dryRun?: boolean;
  /** How long a file must have been out of use. The default is the definition's `vacuumGraceMs`. */
  readonly graceMs?: number;
}

export type FileKind = 'page' | 'filter' | 'dead letters' | 'window' | 'log' | 'scratch';

export interface VacuumResult {
  /** Pages that retention took out of the table. A later vacuum deletes their files. */
  readonly pagesExpired: number;
  readonly deleted: readonly { readonly path: string; readonly kind: FileKind; readonly bytes: number }[];
}

const OUR_PAGE = /^\d{4}(-\d\d){0,2}(T\d\d)?\/[\da-f-]{36}\.parquet$/;
/** A removal's time is taken a little before it can be seen, and machines' clocks differ. */
const LEASE_MARGIN_MS = 300_000;

type Garbage = Record<FileKind, readonly StoredFile[]>;

export async function vacuum(store: Store, options: VacuumOptions = {}, pace: Pace = paceAt(1)): Promise<VacuumResult> {
  checkOptionNames(options, ['dryRun', 'graceMs']);
  const { storage, log } = store;
  const { dryRun, graceMs = (await log.refresh()).layout.definition.vacuumGraceMs } = options;
  if (!(graceMs >= 0))
    throw new ProteusError('INVALID_ARGUMENT', 'graceMs must be a number of milliseconds, 0 or more.');
  const cutoffMs = Math.min(Date.now() - graceMs, (await store.leases.oldestSinceMs()) - LEASE_MARGIN_MS);
  const expired = dryRun ? expiredPages(await log.refresh(), Date.now()) : await expire(store);

  const files: StoredFile[] = [];
  for await (const file of storage.walk('')) if (files.push(file) % 1000 === 0) await pace();
  const justExpired = new Set(expired.map(({ key }) => key));
  const old = files.filter(({ key, modifiedMs }) => Math.floor(modifiedMs) <= cutoffMs && !justExpired.has(key));
  const floor = await oldestKeptVersion(store, old);
  const referenced = await (dryRun
    ? log.refresh().then((snapshot) => unreferenced(store, snapshot, old, cutoffMs))
    : condemn(store, old, cutoffMs));
  const staleWindows = await store.window.staleKeys(log.snapshot.layout.definition.window.size);
  const garbage: Garbage = {
    ...referenced,
    window: old.filter(({ key }) => staleWindows.includes(key)),
    log: logFiles(files)
      .filter(({ version }) => version < floor)
      .sort((a, b) => a.version - b.version),
    scratch: old.filter(
      ({ key, modifiedMs }) =>
        isIn(SCRATCH_FOLDER, key) || (isIn(LEASES_FOLDER, key) && modifiedMs < Date.now() - LEASE_LIFE_MS),
    ),
  };

  const deleted = Object.entries(garbage).flatMap(([kind, some]) =>
    some.map(({ key, byteCount }) => ({ path: key, kind: kind as FileKind, bytes: byteCount })),
  );
  if (!dryRun) {
    if (garbage.log.length > 0) await raiseFloor(storage, floor);
    for (const { path } of deleted) await storage.delete(path).then(pace);
    await forgetRemovals(store, cutoffMs);
  }
  return { pagesExpired: expired.length, deleted };
}

function isIn(folder: string, key: string): boolean {
  return key.startsWith(`${folder}/`);
}

function logFiles(files: readonly StoredFile[]): (StoredFile & { version: number })[] {
  return files.flatMap((file) => {
    const version = isIn(LOG_FOLDER, file.key) ? versionOf(file.key.slice(LOG_FOLDER.length + 1)) : undefined;
    return version === undefined ? [] : { ...file, version };
  });
}

/** The newest old checkpoint that can be read. It becomes the only record of all before it. */
async function oldestKeptVersion({ storage, engine }: Store, old: readonly StoredFile[]): Promise<number> {
  const checkpoints = logFiles(old).filter(({ key }) => /\d\.checkpoint\.parquet$/.test(key));
  for (const { version } of checkpoints.sort((a, b) => b.version - a.version)) {
    const actions = await readCheckpoint(storage, engine, version).catch(() => []);
    if (actions.some(({ metaData }) => metaData)) return version;
  }
  return 0;
}

/** The old pages, filters and dead letters that the log, as last seen, has no use for. */
function unreferenced(
  { log, filters }: Store,
  { pages, layout }: Snapshot,
  old: readonly StoredFile[],
  cutoffMs: number,
) {
  const removals = log.removals();
  const letters = log.positionsUnder(DEAD_LETTERS_PREFIX);
  const live = new Set(
    pages.flatMap((page) => [page.key, ...layout.indexes.map((index) => filters.of(layout, index).files.keyOf(page))]),
  );
  const unused = old.filter(({ key }) => !live.has(key));
  return {
    page: unused.filter(({ key }) => (removals.has(key) ? Number(removals.get(key)) <= cutoffMs : OUR_PAGE.test(key))),
    filter: unused.filter(({ key }) => isIn(FILTERS_FOLDER, key) && key.endsWith('.filter')),
    'dead letters': unused.filter(
      ({ key }) => isIn(DEAD_LETTERS_FOLDER, key) && key.endsWith('.ndjson') && !letters.get(letterSource(key)),
    ),
  };
}

function letterSource(key: string): string {
  return DEAD_LETTERS_PREFIX + key.slice(DEAD_LETTERS_FOLDER.length + 1);
}

/**
 * A file that no commit has named may be a stalled writer's. Naming it as removed, before it is deleted, makes that
 * writer's commit fail; otherwise the commit could land afterwards and refer to nothing.
 */
async function condemn(
  store: Store,
  old: readonly StoredFile[],
  cutoffMs: number,
): Promise<ReturnType<typeof unreferenced>> {
  const { log } = store;
  let garbage: ReturnType<typeof unreferenced> = { page: [], filter: [], 'dead letters': [] };
  await log.commit((snapshot) => {
    garbage = unreferenced(store, snapshot, old, cutoffMs);
    const [removals, letters] = [log.removals(), log.positionsUnder(DEAD_LETTERS_PREFIX)];
    const removed = garbage.page.filter(({ key }) => !removals.has(key));
    const sources = garbage['dead letters']
      .map(({ key }) => letterSource(key))
      .filter((source) => !letters.has(source));
    const positions = sources.map((source) => ({ source, from: undefined, to: 0 }));
    return removed.length + positions.length > 0
      ? { operation: 'VACUUM START', removed, positions, keepsRows: true }
      : undefined;
  });
  return garbage;
}

/** Lets the log drop the removals whose files are gone. One that is still there keeps its own, and all later ones. */
async function forgetRemovals({ log, storage }: Store, cutoffMs: number): Promise<void> {
  const gone = new Set<string>();
  for (const [key, removedMs] of log.removals())
    if (removedMs <= cutoffMs && !(await storage.exists(key))) gone.add(key);
  await log.commit(() => {
    const removals = [...log.removals()];
    const before = removals.reduce(
      (least, [key, removedMs]) => (gone.has(key) ? least : Math.min(least, removedMs)),
      Math.floor(cutoffMs) + 1,
    );
    const from = log.positionsUnder(DELETED_BEFORE).get(DELETED_BEFORE);
    if (before === from || !removals.some(([, removedMs]) => removedMs < before)) return undefined;
    return { operation: 'VACUUM END', positions: [{ source: DELETED_BEFORE, from, to: before }] };
  });
}
