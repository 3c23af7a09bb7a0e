/** Applies the table's retention to its dead letters. A letter's age counts from its first rejection. */
import { DEAD_LETTERS_PREFIX, letterFiles, readLetterFile } from '../../connectors/storage/dead-letter-files.js';
import { hasCode, messageOf } from '../../src/errors.js';
import type { Pace } from '../../src/pace.js';
import type { PositionChange } from '../../src/snapshot.js';
import type { Writable } from '../parts.js';

/** Caches the time of the newest letter in each file of each table. A file never changes, so it is read once. */
const knownTimes = new WeakMap<Writable['log'], Map<string, number>>();

/** Returns a change for each file of expired letters, which sets its position from its letter count to 0. */
export async function overdueLetters(store: Writable, pace: Pace): Promise<PositionChange[]> {
  const { log } = store;
  const { retentionMs } = log.snapshot.schema.definition;
  if (retentionMs === undefined) return [];
  const counts = log.positionsUnder(DEAD_LETTERS_PREFIX);
  const times = new Map<string, number>();
  for (const file of letterFiles(counts)) {
    const time = knownTimes.get(log)?.get(file) ?? (await newestLetterMs(store, file).finally(pace));
    if (time !== undefined) times.set(file, time);
  }
  knownTimes.set(log, times);
  const cutoffMs = Date.now() - retentionMs;
  return [...times].flatMap(([source, time]) => (time < cutoffMs ? { source, from: counts.get(source), to: 0 } : []));
}

/** Commits the expiry of old letters, and returns the changes. A later vacuum deletes the files. */
export async function expireDeadLetters(store: Writable, pace: Pace): Promise<PositionChange[]> {
  const overdue = await overdueLetters(store, pace);
  let positions: PositionChange[] = [];
  await store.log.commit(() => {
    // Skip any file whose letters were replayed meanwhile, which changed its position.
    const counts = store.log.positionsUnder(DEAD_LETTERS_PREFIX);
    positions = overdue.filter(({ source, from }) => counts.get(source) === from);
    return positions.length > 0 ? { operation: 'DELETE DEAD LETTERS', positions } : undefined;
  });
  return positions;
}

/** Returns when a file's newest letter was first rejected, or undefined if the file is empty or unreadable. */
async function newestLetterMs({ storage, warn }: Writable, file: string): Promise<number | undefined> {
  try {
    const letters = await readLetterFile(storage, file);
    return letters.length > 0 ? letters.reduce((most, { at }) => Math.max(most, at.getTime()), 0) : undefined;
  } catch (error) {
    if (!hasCode(error, 'TABLE_DAMAGED')) throw error;
    warn(`Retention passes over a file of dead letters. ${messageOf(error)}`);
    return undefined;
  }
}
