/**
 * Decides where to resume in a leader's log (KIP-320). An offset alone does not identify a message: after an unclean
 * leader election, new messages take the offsets of lost ones. An offset with the leader epoch that wrote it does. So
 * the table records how far it has read each epoch, and resumes after the longest part of the log that those records
 * cover. That neither skips a message nor reads one twice, even if a replica brings back messages that were once lost.
 */
import { NO_EPOCH } from './requests.js';

/** How far one partition has been read. */
export interface Bookmark {
  /** The next offset to read. */
  readonly offset: number;
  /** The epoch that was read last, or NO_EPOCH. */
  readonly epoch: number;
  /** For each epoch, the offset below which the table needs none of its messages. */
  readonly epochEnds: ReadonlyMap<number, number>;
}

/** The offsets that one epoch wrote. `end` is exclusive. */
export interface EpochSpan {
  readonly epoch: number;
  readonly start: number;
  readonly end: number;
}

/** A partition's log, as its leader has it. */
export interface PartitionLog {
  readonly start: number;
  readonly end: number;
  /** The epochs, oldest first, up to the current one, which may be empty. A broker without epochs gives none. */
  readonly spans: readonly EpochSpan[];
}

export type Damage =
  /** Retention deleted messages that the table lacks. */
  | 'deleted'
  /** The log lost messages that the table holds. */
  | 'truncated'
  /** The log lacks the epoch that was read last, but does not end it early. Compaction can do that too. */
  | 'diverged'
  /** The log ends before the bookmark, which has no epoch to show where the loss began. */
  | 'shorter';

/** Whether the offset's epoch is known. It is not if the user chose the offset, or an older proteus-pages moved it. */
export function hasEpoch({ offset, epoch, epochEnds }: Bookmark): boolean {
  return epochEnds.get(epoch) === offset;
}

export function newestEpoch({ epochEnds }: Bookmark): number {
  return Math.max(NO_EPOCH, ...epochEnds.keys());
}

/** Returns where an epoch ends in the log: where the first later epoch starts, or else at the log's end. */
export function endOfEpoch({ spans, end }: PartitionLog, epoch: number): number {
  return spans.find((span) => span.epoch > epoch)?.start ?? end;
}

/** Returns the offset to resume from and, if that is not the bookmark's, the reason. */
export function resumePoint(bookmark: Bookmark, log: PartitionLog): { offset: number; damage?: Damage } {
  const isComparable = hasEpoch(bookmark) && log.spans.length > 0;
  const covered = log.spans.map(({ epoch, end }) => Math.min(end, bookmark.epochEnds.get(epoch) ?? 0));
  const offset = Math.max(log.start, ...(isComparable ? covered : [Math.min(bookmark.offset, log.end)]));
  if (offset === bookmark.offset) return { offset };
  if (bookmark.offset < log.start) return { offset, damage: 'deleted' };
  if (!isComparable) return { offset, damage: 'shorter' };
  return { offset, damage: endOfEpoch(log, bookmark.epoch) < bookmark.offset ? 'truncated' : 'diverged' };
}

/** Returns a bookmark which says that the table needs nothing in this log below `offset`. */
export function bookmarkAt(offset: number, log: PartitionLog, before: Bookmark): Bookmark {
  // No epoch is recorded for a partition that is still at 0. It has nothing to lose, and that would cost a commit.
  if (offset === 0 && before.epochEnds.size === 0) return { ...before, offset };
  const epochEnds = new Map(before.epochEnds);
  // An offset with no known epoch may have been moved back. No epoch's end may stay above it, or we would skip
  // messages.
  if (!hasEpoch(before)) for (const [epoch, end] of epochEnds) epochEnds.set(epoch, Math.min(end, offset));
  const readUpTo = (epoch: number) => epochEnds.get(epoch) ?? 0;
  for (const { epoch, start, end } of log.spans)
    if (start < offset) epochEnds.set(epoch, Math.max(readUpTo(epoch), Math.min(end, offset)));
  // Picks the offset's epoch. One that was read beyond it keeps that record, in case its lost messages come back.
  const last = log.spans.find(({ epoch, end }) => end >= offset && readUpTo(epoch) <= offset) ?? log.spans.at(-1);
  if (last) epochEnds.set(last.epoch, offset);
  return { offset, epoch: last?.epoch ?? before.epoch, epochEnds };
}

/** The bookmark after reading these batches, which are in order. */
export function advanced(bookmark: Bookmark, batches: readonly { epoch: number; next: number }[]): Bookmark {
  let { offset, epoch } = bookmark;
  const epochEnds = new Map(bookmark.epochEnds);
  for (const batch of batches) {
    offset = batch.next;
    if (batch.epoch < 0) continue;
    epoch = batch.epoch;
    epochEnds.set(epoch, offset);
  }
  return { offset, epoch, epochEnds };
}
