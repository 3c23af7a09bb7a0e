/** The fetcher's state for one partition, and the changes that a request makes to it. */
import { type Bookmark, hasEpoch } from './epochs.js';
import type { RecordBatch } from './record-batches.js';
import { NO_EPOCH, type TopicPartition } from './requests.js';

export interface Reading extends TopicPartition {
  /** How far the partition has been fetched, which is ahead of what the table has committed. */
  readonly bookmark: Bookmark;
  /** The time to start from, or 0 for the start of the log. It is cleared once its offset has been looked up. */
  readonly startTimeMs?: number | undefined;
  /** The offset to stop at. It is infinite if we never stop, and undefined until the leader has told us. */
  readonly end: number | undefined;
  /** The leader epoch in which we last checked that the log still holds what we have fetched. */
  readonly checkedEpoch?: number;
  /** How many replies in a row were empty although the partition has more. */
  readonly emptyCount?: number;
}

/** A record batch, or a jump to another offset with no messages. A jump also says how far each epoch was read. */
export interface Stretch extends RecordBatch {
  readonly epochEnds?: Bookmark['epochEnds'];
}

/** What a request changes for one partition. It is dropped if the partition's leader has changed meanwhile. */
export interface Advance {
  readonly changes?: Partial<Reading>;
  readonly stretches?: readonly Stretch[];
  readonly warning?: string | undefined;
}

export function isDone({ bookmark, end, checkedEpoch }: Reading): boolean {
  // A partition at its end is not done until its log has been checked, since the log may have been truncated.
  return checkedEpoch !== undefined && end !== undefined && bookmark.offset >= end;
}

/** Makes the jump, with no messages, from the reading's current offset to that of `bookmark`. */
export function moveTo(bookmark: Bookmark, { topic, partition, bookmark: before }: Reading): Stretch {
  const { offset: next, epochEnds } = bookmark;
  const epoch = hasEpoch(bookmark) ? bookmark.epoch : NO_EPOCH;
  return { topicPartition: { topic, partition }, from: before.offset, next, epoch, epochEnds };
}
