/** What the fetcher knows about one partition, and what its requests make of that. */
import { type Bookmark, hasEpoch } from './epochs.js';
import type { RecordBatch } from './record-batches.js';
import { NO_EPOCH, type TopicPartition } from './requests.js';

export interface Reading extends TopicPartition {
  /** How far it has been fetched, which is ahead of what the table has committed. */
  readonly bookmark: Bookmark;
  /** Set while the offset to start from has still to be looked up. 0 stands for the start of the log. */
  readonly startTimeMs?: number | undefined;
  /** Where to stop. It is infinite if the partition is followed for ever, and undefined until its leader has told us. */
  readonly end: number | undefined;
  /** The leader epoch in whose log the bookmark was last found to be right. */
  readonly checkedEpoch?: number;
  /** How many replies in a row were empty although the partition has more. */
  readonly emptyCount?: number;
}

/** A batch, or a move of the position without messages. A move may also record how far earlier epochs were read. */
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

export function moveTo(bookmark: Bookmark, { topic, partition, bookmark: before }: Reading): Stretch {
  const { offset: next, epoch, epochEnds } = bookmark;
  return {
    place: { topic, partition },
    from: before.offset,
    next,
    epoch: hasEpoch(bookmark) ? epoch : NO_EPOCH,
    epochEnds,
  };
}
