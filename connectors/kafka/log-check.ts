/** Checks that the leader's log still holds all that we have read, which a bookmark records by offset and epoch. */
import { ProteusError } from '../../src/errors.js';
import { LOG_END, LOG_START } from './client.js';
import {
  type Bookmark,
  bookmarkAt,
  type Damage,
  endOfEpoch,
  hasEpoch,
  newestEpoch,
  type PartitionLog,
  resumePoint,
} from './epochs.js';
import type { LeaderWatch } from './leader-watch.js';
import type { PartitionLeader } from './partition-leader.js';
import { type Advance, moveTo, type Reading } from './reading.js';
import { NO_EPOCH } from './requests.js';
import { labelOf, unavailable } from './topics.js';

export interface CheckOptions {
  readonly watch: LeaderWatch;
  readonly acceptGaps: boolean;
}

/** Checks the bookmark before the first fetch from a leader. This usually takes one request. */
export async function checkLeader(reading: Reading, leader: PartitionLeader, options: CheckOptions): Promise<Advance> {
  const { leaderEpoch, address } = leader.leadership;
  const newest = newestEpoch(reading.bookmark);
  if (leaderEpoch !== NO_EPOCH && leaderEpoch < newest) {
    const cause = `${address} leads it in epoch ${leaderEpoch}, but the table has read epoch ${newest}, so that broker is out of date`;
    throw unavailable(reading, cause);
  }
  // The offset to stop at is lowered to the log's present end, since a truncated log may never reach the old one.
  let end = reading.end;
  if (end !== Number.POSITIVE_INFINITY) end = Math.min(end ?? Number.POSITIVE_INFINITY, await leader.offsetAt(LOG_END));
  const advance = (await isIntact(reading, leader)) ? {} : await compareWithLog(reading, leader, options);
  return { ...advance, changes: { ...advance.changes, end, checkedEpoch: leaderEpoch } };
}

/** Whether the log certainly still holds what the bookmark has read, so that no full comparison is needed. */
async function isIntact({ bookmark, startTimeMs }: Reading, leader: PartitionLeader): Promise<boolean> {
  if (startTimeMs !== undefined) return false;
  if (bookmark.offset === 0 && bookmark.epochEnds.size === 0) return true;
  if (!hasEpoch(bookmark) || bookmark.epoch !== newestEpoch(bookmark)) return false;
  const end = await leader.epochEnd(bookmark.epoch);
  return end?.epoch === bookmark.epoch && end.offset >= bookmark.offset;
}

/** Finds where to resume in the leader's log. Throws SOURCE_GAP if messages were lost, unless gaps are accepted. */
export async function compareWithLog(
  reading: Reading,
  leader: PartitionLeader,
  options: CheckOptions,
): Promise<Advance> {
  const { startTimeMs } = reading;
  const before =
    startTimeMs === undefined
      ? reading.bookmark
      : { ...reading.bookmark, offset: await leader.offsetAt(startTimeMs || LOG_START) };
  const log = await leader.log();
  const { offset, damage } = resumePoint(before, log);
  let warning = earlierTruncation(before, log, labelOf(reading));
  if (damage) {
    await options.watch.confirm(leader.leadership);
    const loss = describe(damage, labelOf(reading), before.offset, offset);
    // A missing epoch is no loss in a compacted topic: a rebuilt replica lacks the epochs that compaction emptied.
    const isHarmless = damage === 'diverged' && (await leader.isLocallyCompacted());
    if (!options.acceptGaps && !isHarmless)
      throw new ProteusError('SOURCE_GAP', `${loss} Pass --accept-gaps to go on from offset ${offset}.`);
    warning = `${loss} Going on from offset ${offset}.`;
  }
  const bookmark = bookmarkAt(offset, log, before);
  const hasMoved = startTimeMs !== undefined || !isSame(bookmark, reading.bookmark);
  return {
    changes: { bookmark, startTimeMs: undefined },
    stretches: hasMoved ? [moveTo(bookmark, reading)] : [],
    warning,
  };
}

function isSame(a: Bookmark, b: Bookmark): boolean {
  return a.offset === b.offset && a.epoch === b.epoch && hasEpoch(a) === hasEpoch(b);
}

function describe(damage: Damage, label: string, position: number, next: number): string {
  const table = `The table is at offset ${position} in ${label}`;
  switch (damage) {
    case 'deleted':
      return `Offsets ${position} to ${next - 1} in ${label} were deleted before the table had them.`;
    case 'shorter':
      return `${table}, which now ends at ${next}: the broker has lost messages, and others may take their offsets.`;
    case 'truncated':
    case 'diverged':
      return `${table}, but its log has been truncated or rewritten, as by an unclean leader election. The table keeps the messages that the broker lost, and has none of the log's from offset ${next} on.`;
  }
}

/**
 * Warns if an older proteus-pages, which recorded no epochs, has moved the offset past a truncation. We do not go back,
 * since we cannot tell which of the new messages it stored and could store them twice.
 */
function earlierTruncation(bookmark: Bookmark, log: PartitionLog, label: string): string | undefined {
  const end = endOfEpoch(log, bookmark.epoch);
  if (hasEpoch(bookmark) || end >= (bookmark.epochEnds.get(bookmark.epoch) ?? 0)) return undefined;
  return `The log of ${label} was truncated at offset ${end}, and an older release has moved the table to offset ${bookmark.offset}. Messages between the two may be missing from the table.`;
}
