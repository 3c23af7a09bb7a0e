import type { PositionChange } from '../../src/snapshot.js';
import { type Cursor, type PositionTarget, positionTracker } from '../../src/source.js';
import type { Message } from './message.js';
import { epochEndName, type Positions, positionName, retiredName } from './positions.js';
import type { Stretch } from './reading.js';
import type { Topics } from './topics.js';

/** Consecutive messages of one partition and one leader epoch. */
interface Run extends Pick<Stretch, 'topicPartition' | 'epoch' | 'epochEnds'> {
  readonly recordsBefore: number;
  readonly offsets: number[];
  next: number;
}

/** Turns the count of records stored into offsets and epochs to commit. It forgets messages once they are committed. */
export class OffsetLedger implements Cursor {
  readonly skip = 0;
  readonly isFinished = false;
  private readonly topics: Topics;
  private readonly track: ReturnType<typeof positionTracker>;
  private readonly runs: Run[] = [];
  private recordCount = 0;

  constructor(topics: Topics, committed: Positions) {
    this.topics = topics;
    this.track = positionTracker(committed);
  }

  /** Notes that these messages, all from one batch, are the source's next records. */
  note({ topicPartition, epoch, epochEnds, next }: Stretch, messages: readonly Message[]): void {
    let run = this.runs.at(-1);
    if (run?.topicPartition !== topicPartition || run.epoch !== epoch || epochEnds) {
      run = { topicPartition, epoch, epochEnds, next, recordsBefore: this.recordCount, offsets: [] };
      this.runs.push(run);
    }
    for (const { offset } of messages) run.offsets.push(offset);
    run.next = next;
    this.recordCount += messages.length;
  }

  advance(records: number): PositionChange[] {
    const targets = new Map<string, number>();
    let storedCount = 0;
    for (const run of this.runs) {
      const taken = records - run.recordsBefore;
      if (taken < run.offsets.length) {
        if (taken > 0) this.moveTo(run.offsets[taken], run, targets);
        break;
      }
      this.moveTo(run.next, run, targets);
      storedCount++;
    }
    this.runs.splice(0, storedCount);
    // The commit must fail if another consumer has switched the table to a mirror, which holds the same messages. A
    // target without a value makes it check that the position recording such a switch has not moved.
    const fences = [...this.topics.values()].map((topic): PositionTarget => [retiredName(topic)]);
    return this.track([...targets, ...fences]);
  }

  private moveTo(offset: number, { topicPartition, epoch, epochEnds }: Run, targets: Map<string, number>): void {
    targets.set(positionName(topicPartition, this.topics), offset);
    for (const [each, end] of epochEnds ?? []) targets.set(epochEndName(topicPartition, this.topics, each), end);
    if (epoch < 0) return;
    targets.set(positionName(topicPartition, this.topics, 'epoch'), epoch);
    targets.set(epochEndName(topicPartition, this.topics, epoch), offset);
  }
}
