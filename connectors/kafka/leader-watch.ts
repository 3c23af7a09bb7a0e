import { hasCode } from '../../src/errors.js';
import type { KafkaClient } from './client.js';
import { replacedTopic } from './positions.js';
import { pause } from './retry.js';
import { type Leadership, leadershipOf, type Topics, unavailable } from './topics.js';

const POLL_INTERVAL_MS = 1000;

/**
 * Keeps track of who leads the partitions of some topics. A leader that is cut off from its cluster does not know that
 * it has been deposed, and answers fetches as if the partition were idle. So we ask all brokers in turn.
 */
export class LeaderWatch {
  /** The latest view of each topic. One that has been deleted stays as it was last seen. */
  topics: Topics;
  private readonly client: KafkaClient;
  private readonly original: Topics;
  private readonly onChange: () => void;
  private readonly waitingFor = new Set<string>();
  private readonly unasked: string[] = [];
  private survey: Promise<Topics> | undefined;

  constructor(client: KafkaClient, topics: Topics, onChange: () => void) {
    this.client = client;
    this.topics = topics;
    this.original = topics;
    this.onChange = onChange;
  }

  /** Asks one broker a second until the signal aborts. It calls `onReplaced` if a topic has been recreated. */
  async poll(onReplaced: (error: unknown) => void, signal: AbortSignal): Promise<void> {
    for (await pause(POLL_INTERVAL_MS, signal); !signal.aborted; await pause(POLL_INTERVAL_MS, signal)) {
      if (this.unasked.length === 0)
        this.unasked.push(...this.client.addresses.filter((each) => !this.waitingFor.has(each)));
      const address = this.unasked.pop();
      if (address === undefined) continue;
      this.waitingFor.add(address);
      // An outage that matters also fails the fetches, which report it.
      void this.refresh(address)
        .catch((error) => hasCode(error, 'SOURCE_REPLACED') && onReplaced(error))
        .finally(() => this.waitingFor.delete(address));
    }
  }

  /** Fetches the topics' metadata from this broker, or from any. Throws if a topic has been recreated. */
  async refresh(address?: string): Promise<Topics> {
    return this.accept(await this.client.topics([...this.original.keys()], address));
  }

  /**
   * Throws unless the other brokers agree that this one still leads. A deposed leader's log can be too short, which
   * must not be mistaken for data loss. Its successor is one of its in-sync replicas, so all of those must answer.
   */
  async confirm(leadership: Leadership): Promise<void> {
    const { topic, partition, leaderEpoch } = leadership;
    const inSync = this.topics.get(topic)?.inSync[partition] ?? [];
    // Partitions that are checked at the same time share one round of questions to the whole cluster.
    this.survey ??= this.client.newestTopics([...this.original.keys()]).finally(() => {
      this.survey = undefined;
    });
    this.accept(await this.survey);
    await Promise.all(inSync.map((address) => this.refresh(address)));
    if (leadershipOf(leadership, this.topics)?.leaderEpoch !== leaderEpoch)
      throw unavailable(leadership, 'its leader has changed');
  }

  private accept(topics: Topics): Topics {
    for (const { name, id } of topics.values()) {
      const expected = this.original.get(name)?.id;
      if (id !== expected) throw replacedTopic(name, expected ? [expected] : []);
    }
    this.topics = new Map([...this.topics, ...topics]);
    this.onChange();
    return topics;
  }
}
