/** Applies retention, and deletes the files that nothing needs. It deletes only what is provably the table's. */

import { posix } from 'node:path';
import { LOG_FOLDER } from '../../connectors/delta/actions.js';
import { readCheckpoint } from '../../connectors/delta/checkpoint.js';
import { raiseFloor } from '../../connectors/delta/log-cleanup.js';
import { listingOf, versionOf } from '../../connectors/delta/log-files.js';
import { isOutsideTable } from '../../connectors/delta/paths.js';
import { DELETED_BEFORE } from '../../connectors/delta/positions.js';
import { DEAD_LETTERS_FOLDER, DEAD_LETTERS_PREFIX } from '../../connectors/storage/dead-letter-files.js';
import { LEASE_LIFE_MS, LEASES_FOLDER } from '../../connectors/storage/leases.js';
import { SCRATCH_FOLDER } from '../../connectors/storage/local-storage.js';
import { checkOptionNames } from '../../src/arguments.js';
import { ProteusError } from '../../src/errors.js';
import { FILTERS_FOLDER, filterKeyOf } from '../../src/indexes/filter-file.js';
import { type Pace, paceAt } from '../../src/pace.js';
import type { Snapshot } from '../../src/snapshot.js';
import type { StoredFile } from '../../src/storage.js';
import type { Writable } from '../parts.js';
import { expire, overduePages } from './expire.js';
import { expireDeadLetters, overdueLetters } from './expire-dead-letters.js';
import { findOrphans } from './orphans.js';

export interface VacuumOptions {
  /** Report what would be expired and deleted, and change nothing. */
  readonly dryRun?: boolean;
  /** How long a file must have been out of use. The default is the definition's `vacuumGraceMs`. */
  readonly graceMs?: number;
}

export type FileKind = 'page' | 'filter' | 'dead letters' | 'window' | 'log' | 'scratch';

export interface VacuumResult {
  /** Pages that retention took out of the table. A later vacuum deletes their files. */
  readonly pagesExpired: number;
  /** Dead letters that retention took out of the table. A later vacuum deletes their files too. */
  readonly deadLettersExpired: number;
  readonly deleted: readonly { readonly path: string; readonly kind: FileKind; readonly bytes: number }[];
}

/**
 * A running task's lease protects the files that were in use when it began. We protect this much more, because a
 * removal's time is taken before its commit is visible, and machines' clocks differ.
 */
const LEASE_MARGIN_MS = 300_000;

type Garbage = Record<FileKind, readonly StoredFile[]>;
type Unreferenced = Pick<Garbage, 'page' | 'filter' | 'dead letters'>;

/** The files that are old enough to be deleted if nothing refers to them. */
interface Candidates {
  readonly files: readonly StoredFile[];
  /** The keys of the pages among them that no commit has named. */
  readonly orphans: ReadonlySet<string>;
  /** A removed page is deleted only if it left the table by this time. */
  readonly pageCutoffMs: number;
}

export async function vacuum(
  store: Writable,
  options: VacuumOptions = {},
  pace: Pace = paceAt(1),
): Promise<VacuumResult> {
  checkOptionNames(options, ['dryRun', 'graceMs']);
  const { storage, log } = store;
  const { schema, rules } = await log.refresh();
  const { dryRun, graceMs = schema.definition.vacuumGraceMs } = options;
  if (!(graceMs >= 0))
    throw new ProteusError('INVALID_ARGUMENT', 'graceMs must be a number of milliseconds, 0 or more.');
  if (!dryRun) log.assertWritable();
  const nowMs = Date.now();
  const cutoffMs = Math.min(nowMs - graceMs, (await store.leases.oldestSinceMs()) - LEASE_MARGIN_MS);
  const pageCutoffMs = Math.min(cutoffMs, nowMs - rules.keepRemovedFilesMs);
  const expired = dryRun ? Object.values(overduePages(log.snapshot, nowMs)).flat() : await expire(store, pace);
  const letters = await (dryRun ? overdueLetters : expireDeadLetters)(store, pace);

  const files: StoredFile[] = [];
  for await (const file of storage.walk('')) if (files.push(file) % 1000 === 0) await pace();
  const justExpired = new Set([...expired.map(({ key }) => key), ...letters.map(({ source }) => letterKey(source))]);
  const olderThan = (timeMs: number) =>
    files.filter(({ key, modifiedMs }) => Math.floor(modifiedMs) <= timeMs && !justExpired.has(key));
  const old = olderThan(cutoffMs);
  const floor = await oldestKeptVersion(store, olderThan(Math.min(cutoffMs, nowMs - rules.keepLogMs)));
  const candidates = { files: old, orphans: await findOrphans(store, olderThan(pageCutoffMs)), pageCutoffMs };
  const unused = dryRun ? unreferenced(store, await log.refresh(), candidates) : await condemn(store, candidates);
  const staleWindows = await store.filters.window.staleKeys(log.snapshot.schema.definition.window.size);
  const garbage: Garbage = {
    ...unused,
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
    await forgetRemovals(store, pageCutoffMs);
  }
  const deadLettersExpired = letters.reduce((sum, { from = 0 }) => sum + from, 0);
  return { pagesExpired: expired.length, deadLettersExpired, deleted };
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

/** Returns the version of the newest readable checkpoint among the old files. The log before it may be deleted. */
async function oldestKeptVersion({ storage, engine }: Writable, old: readonly StoredFile[]): Promise<number> {
  const { checkpoints } = listingOf(logFiles(old).map(({ key }) => key.slice(LOG_FOLDER.length + 1)));
  for (const checkpoint of checkpoints)
    if (await readCheckpoint(storage, engine, checkpoint).catch(() => undefined)) return checkpoint.version;
  return 0;
}

/** Returns the candidates that the log, as last read, does not need. */
function unreferenced({ log }: Writable, { pages, schema }: Snapshot, candidates: Candidates): Unreferenced {
  const { files, orphans, pageCutoffMs } = candidates;
  const removals = log.removals();
  const letters = log.positionsUnder(DEAD_LETTERS_PREFIX);
  const live = new Set(pages.flatMap((page) => [page.key, ...schema.indexes.map((index) => filterKeyOf(index, page))]));
  // Keep any file with the name of a live page outside the table. It may be that page, through another mount.
  const outsideNames = new Set(pages.flatMap(({ key }) => (isOutsideTable(key) ? posix.basename(key) : [])));
  const unused = files.filter(({ key }) => !live.has(key) && !outsideNames.has(posix.basename(key)));
  return {
    page: unused.filter(({ key }) =>
      removals.has(key) ? Number(removals.get(key)) <= pageCutoffMs : orphans.has(key),
    ),
    filter: unused.filter(({ key }) => isIn(FILTERS_FOLDER, key) && key.endsWith('.filter')),
    'dead letters': unused.filter(
      ({ key }) => isIn(DEAD_LETTERS_FOLDER, key) && key.endsWith('.ndjson') && !letters.get(letterSource(key)),
    ),
  };
}

function letterSource(key: string): string {
  return DEAD_LETTERS_PREFIX + key.slice(DEAD_LETTERS_FOLDER.length + 1);
}

function letterKey(source: string): string {
  return `${DEAD_LETTERS_FOLDER}/${source.slice(DEAD_LETTERS_PREFIX.length)}`;
}

/**
 * Returns the files to delete, after committing their removal. A file that no commit has named may belong to a stalled
 * writer. The removal makes that writer's commit fail, which could otherwise land later and refer to a deleted file.
 */
async function condemn(store: Writable, candidates: Candidates): Promise<Unreferenced> {
  const { log } = store;
  let garbage: Unreferenced = { page: [], filter: [], 'dead letters': [] };
  await log.commit((snapshot) => {
    garbage = unreferenced(store, snapshot, candidates);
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

/** Commits a time before which all removed files are deleted, so that the log can forget those removals. */
async function forgetRemovals({ log, storage }: Writable, cutoffMs: number): Promise<void> {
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
