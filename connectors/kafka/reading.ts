/** The fetcher's state for one partition, and the changes that a request makes to it. */
import { type Bookmark, hasEpoch } from './epochs.js';
import type { RecordBatch } from './record-batches.js';
import { NO_EPOCH, type TopicPartition } from './requests.js';

export interface Reading extends TopicPartition {
  /** How far the partition has been fetched, which is ahead of what the table has committed. */
  readonly bookmark: Bookmark;
  /** The time to start from, until its offset has been looked up. 0 stands for the start of the log. */
  readonly startTimeMs?: number | undefined;
  /** The offset to stop at. It is infinite if we never stop, and undefined until the leader has told us. */
  readonly end: number | undefined;
  /** The epoch of the leader against whose log the bookmark was last checked. */
  readonly checkedEpoch?: number;
  /** How many replies in a row were empty although the partition has more. */
  readonly emptyCount?: number;
}

/** A range of offsets: a batch, or a move without messages, which may also say how far earlier epochs were read. */
export interface Stretch extends RecordBatch {
  readonly epochEnds?: Bookmark['epochEnds'];
}

/** The result of a request for one reading. It takes effect only if the partition's leader is still the same. */
export interface Advance {
  readonly changes?: Partial<Reading>;
  readonly stretches?: readonly Stretch[];
  readonly warning?: string | undefined;
}

export function isDone({ bookmark, end, checkedEpoch }: Reading): boolean {
  // Even at its end a reading is checked once, since the log may have been truncated below it.
  return checkedEpoch !== undefined && end !== undefined && bookmark.offset >= end;
}

/** Makes the stretch that moves a partition to a bookmark without any messages. */
export function moveTo(bookmark: Bookmark, { topic, partition, bookmark: before }: Reading): Stretch {
  const { offset: next, epochEnds } = bookmark;
  const epoch = hasEpoch(bookmark) ? bookmark.epoch : NO_EPOCH;
  return { topicPartition: { topic, partition }, from: before.offset, next, epoch, epochEnds };
}
