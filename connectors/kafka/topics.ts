import type { ProteusError } from '../../src/errors.js';
import { brokerError, failureOf } from './failures.js';
import type { LedPartition } from './offset-requests.js';
import { NO_EPOCH, type Topic, type TopicPartition } from './requests.js';

/** Topics by name. One that the cluster does not have is left out. */
export type Topics = ReadonlyMap<string, Topic>;

/** A partition together with the broker that leads it. */
export interface Leadership extends LedPartition {
  readonly address: string;
}

export const UNKNOWN_TOPIC = 3;

export function partitionsOf(topics: Iterable<Topic>): TopicPartition[] {
  return [...topics].flatMap(({ name, leaders }) =>
    Array.from(leaders, (_, partition) => ({ topic: name, partition })),
  );
}

export function labelOf({ topic, partition }: TopicPartition): string {
  return `partition ${partition} of ${topic}`;
}

export function leadershipOf({ topic, partition }: TopicPartition, topics: Topics): Leadership | undefined {
  const { leaders, epochs } = topics.get(topic) ?? {};
  const address = leaders?.[partition];
  if (address === undefined) return undefined;
  return { topic, partition, address, leaderEpoch: epochs?.[partition] ?? NO_EPOCH };
}

export function missingTopic(name: string): ProteusError {
  return brokerError(UNKNOWN_TOPIC, `the topic ${name}`);
}

/** The error for an outage of one partition, which is worth a retry. */
export function unavailable(partition: TopicPartition, cause: string): ProteusError {
  return failureOf(new Error(cause), labelOf(partition), true);
}

/**
 * Combines two views of one topic, taking each partition from the view with the later epoch. A broker that has lost
 * touch with the controller goes on serving old metadata, in which it may still be the leader.
 */
export function newestOf(known: Topic | undefined, answer: Topic): Topic {
  if (!known) return answer;
  const views = Array.from({ length: Math.max(known.leaders.length, answer.leaders.length) }, (_, partition) => {
    const epoch = answer.epochs[partition];
    return epoch === undefined || (epoch !== NO_EPOCH && epoch < known.epochs[partition]) ? known : answer;
  });
  return {
    ...answer,
    leaders: views.map(({ leaders }, partition) => leaders[partition]),
    epochs: views.map(({ epochs }, partition) => epochs[partition]),
    inSync: views.map(({ inSync }, partition) => inSync[partition]),
  };
}
