/** What the table's log says of Kafka: see docs/formats/kafka-positions.md. */
import { ProteusError } from '../../src/errors.js';
import type { PositionChange } from '../../src/snapshot.js';
import { type Cursor, positionTracker } from '../../src/source.js';
import { type KafkaClient, LOG_END, LOG_START, partitionsOf, type Topics } from './client.js';
import type { Message } from './message.js';
import type { Topic, TopicPartition } from './requests.js';
import type { KafkaSettings } from './settings.js';

export const KAFKA_PREFIX = 'proteus/kafka/';

/** Offsets by the names that `positionName` gives. */
export type Positions = ReadonlyMap<string, number>;

export function positionName({ topic, partition }: TopicPartition, topics: Topics): string {
  return `${KAFKA_PREFIX}${topic}/${topics.get(topic)?.id}/${partition}`;
}

/** A partition with no position was added after the table began its topic, so all of it is wanted. */
export function offsetOf(place: TopicPartition, topics: Topics, positions: Positions): number {
  return positions.get(positionName(place, topics)) ?? 0;
}

/** Whether the table has read this very topic, only another of its name, or neither. */
export function historyOf({ name, id }: Topic, positions: Positions): 'same' | 'other' | 'none' {
  const names = [...positions.keys()].filter((each) => each.startsWith(`${KAFKA_PREFIX}${name}/`));
  if (names.length === 0) return 'none';
  return names.some((each) => each.startsWith(`${KAFKA_PREFIX}${name}/${id}/`)) ? 'same' : 'other';
}

export function replacedTopic(name: string): ProteusError {
  return new ProteusError(
    'SOURCE_REPLACED',
    `The topic ${name} is not the one that the table has been reading: it was deleted and made again, or this is another cluster. Pass --accept-new-topic to store it from its start.`,
  );
}

/** The offset of each partition of these topics at a point in time, by its position's name. */
export async function offsetsAt(client: KafkaClient, topics: Topics, at: KafkaSettings['from']): Promise<Positions> {
  const partitions = partitionsOf(topics.values());
  // The ends first: asked second, they could have passed a message that came after the search found nothing.
  const bounds = await client.offsets(partitions, at === 'earliest' ? LOG_START : LOG_END, topics);
  const found = at instanceof Date ? await client.offsets(partitions, at.getTime(), topics) : bounds;
  return new Map(partitions.map((place, n) => [positionName(place, topics), found[n] < 0 ? bounds[n] : found[n]]));
}

/** The messages of one partition that were handed on together. */
interface Run {
  readonly name: string;
  readonly recordsBefore: number;
  readonly offsets: readonly number[];
  readonly next: number;
}

/** Turns the pipeline's count of records back into offsets. It remembers only what has not been committed. */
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

  /** These are the source's next records, and once they are stored their partition stands at `next`. */
  note(place: TopicPartition, messages: readonly Message[], next: number): void {
    const offsets = messages.map(({ offset }) => offset);
    this.runs.push({ name: positionName(place, this.topics), recordsBefore: this.recordCount, offsets, next });
    this.recordCount += offsets.length;
  }

  advance(records: number): PositionChange[] {
    const targets = new Map<string, number>();
    let storedCount = 0;
    for (const { name, recordsBefore, offsets, next } of this.runs) {
      const taken = records - recordsBefore;
      if (taken < offsets.length) {
        if (taken > 0) targets.set(name, offsets[taken]);
        break;
      }
      targets.set(name, next);
      storedCount++;
    }
    this.runs.splice(0, storedCount);
    return this.track([...targets]);
  }
}
