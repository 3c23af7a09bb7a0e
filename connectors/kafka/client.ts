import { hasCode, ProteusError } from '../../src/errors.js';
import { failureOf } from './failures.js';
import { type Broker, errorOfCode, READ_COMMITTED } from './kafkajs.js';
import { Link, type Security } from './link.js';
import { METADATA, metadataRequest, type Topic, type TopicPartition } from './requests.js';

export type Topics = ReadonlyMap<string, Topic>;

/** What ListOffsets takes in place of a time. The end is that of committed messages: it stops at an open transaction. */
export const LOG_START = -2;
export const LOG_END = -1;

const REQUEST_TIMEOUT_MS = 30_000;
const NO_TOPIC_ID = Buffer.alloc(16).toString('base64url');

/** What clients of one cluster have learnt of it, and share. */
interface Known {
  readonly addresses: Set<string>;
  hasConnected: boolean;
}

/** Asks a cluster's brokers. It retries nothing: a fault worth a retry is SOURCE_UNAVAILABLE. */
export class KafkaClient {
  private readonly settings: Security & { readonly brokers: readonly string[] };
  private readonly known: Known;
  private readonly links = new Map<string, Link>();
  private isClosed = false;

  constructor(settings: KafkaClient['settings'], known?: Known) {
    this.settings = settings;
    this.known = known ?? { addresses: new Set(settings.brokers), hasConnected: false };
  }

  /** A client with connections of its own, since a broker answers each connection's requests in order. */
  fork(): KafkaClient {
    return new KafkaClient(this.settings, this.known);
  }

  async ask<Reply>(
    address: string,
    request: (broker: Broker) => Promise<Reply>,
    timeoutMs = REQUEST_TIMEOUT_MS,
  ): Promise<Reply> {
    if (this.isClosed) throw new ProteusError('INTERRUPTED', 'The consumer is stopping.');
    let link = this.links.get(address);
    if (!link || link.isClosed) {
      link = new Link(address, this.settings);
      this.links.set(address, link);
    }
    try {
      const reply = await link.call(request, timeoutMs);
      this.known.hasConnected = true;
      return reply;
    } catch (error) {
      throw failureOf(error, `the broker ${address}`, this.known.hasConnected);
    }
  }

  /** Tries each known broker once. One that fails goes to the back of the line. */
  async askAny<Reply>(request: (broker: Broker) => Promise<Reply>): Promise<Reply> {
    const { addresses } = this.known;
    let failure: unknown;
    for (const address of [...addresses]) {
      try {
        return await this.ask(address, request);
      } catch (error) {
        if (!hasCode(error, 'SOURCE_UNAVAILABLE')) throw error;
        failure ??= error;
        addresses.delete(address);
        addresses.add(address);
      }
    }
    throw failure;
  }

  /** As the broker at `address` sees them, or any broker. */
  async topics(names: readonly string[], address?: string): Promise<Topics> {
    const request = async (broker: Broker) => {
      if ((broker.versions[METADATA.apiKey]?.maxVersion ?? 0) < METADATA.apiVersion) throw noTopicIds();
      return broker.connectionPool.send(metadataRequest(names));
    };
    const topics = await (address ? this.ask(address, request) : this.askAny(request));
    for (const { name, errorCode, id, leaders } of topics) {
      if (errorCode !== 0) throw failureOf(errorOfCode(errorCode), `the topic ${name}`, true);
      if (id === NO_TOPIC_ID) throw noTopicIds();
      for (const leader of leaders) if (leader) this.known.addresses.add(leader);
    }
    return new Map(topics.map((topic) => [topic.name, topic]));
  }

  /** For each partition, the first offset at or after a time, or -1 if there is none. */
  async offsets(partitions: readonly TopicPartition[], timeMs: number, topics: Topics): Promise<number[]> {
    const found = new Map<string, number>();
    const leaders = new Set(partitions.map((each) => leaderOf(each, topics)));
    const askLeader = async (leader: string) => {
      const wanted = partitions
        .filter((each) => leaderOf(each, topics) === leader)
        .map(({ topic, partition }) => ({ topic, partitions: [{ partition, timestamp: timeMs }] }));
      const { responses } = await this.ask(leader, (broker) =>
        broker.listOffsets({ isolationLevel: READ_COMMITTED, topics: wanted }),
      );
      for (const { topic, partitions: answers } of responses)
        for (const { partition, offset } of answers) found.set(labelOf({ topic, partition }), Number(offset));
    };
    await Promise.all([...leaders].map(askLeader));
    return partitions.map((each) => found.get(labelOf(each)) ?? throwLeaderless(each));
  }

  close(): void {
    this.isClosed = true;
    for (const link of this.links.values()) link.close();
  }
}

export function partitionsOf(topics: Iterable<Topic>): TopicPartition[] {
  return [...topics].flatMap(({ name, leaders }) =>
    Array.from(leaders, (_, partition) => ({ topic: name, partition })),
  );
}

export function labelOf({ topic, partition }: TopicPartition): string {
  return `partition ${partition} of ${topic}`;
}

function leaderOf(place: TopicPartition, topics: Topics): string {
  return topics.get(place.topic)?.leaders[place.partition] ?? throwLeaderless(place);
}

export function throwLeaderless(place: TopicPartition): never {
  throw failureOf(new Error('it has no leader'), labelOf(place), true);
}

function noTopicIds(): ProteusError {
  return new ProteusError(
    'UNSUPPORTED',
    'This broker gives topics no ids, so a topic that was made again could lose messages unnoticed. Use Kafka 2.8 or later.',
  );
}
