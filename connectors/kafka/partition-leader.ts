import { OFFSET_FOR_LEADER_EPOCH, supports } from './api-versions.js';
import { type KafkaClient, LOG_END, LOG_START } from './client.js';
import type { EpochSpan, PartitionLog } from './epochs.js';
import { brokerError } from './failures.js';
import { epochEndRequest, type FoundOffset, listOffsetsRequest } from './offset-requests.js';
import { NO_EPOCH } from './requests.js';
import { type Leadership, labelOf, unavailable } from './topics.js';

const TOPIC_RESOURCE = 2;
/** The topic settings that turn on tiered storage in Kafka, Confluent Server and Redpanda. */
const TIERING_SETTINGS = ['remote.storage.enable', 'confluent.tier.enable', 'redpanda.remote.read'];

/** Asks one partition's leader about its log. Requests for offsets fail once the broker is in another leader epoch. */
export class PartitionLeader {
  readonly leadership: Leadership;
  private readonly client: KafkaClient;

  constructor(client: KafkaClient, leadership: Leadership) {
    this.client = client;
    this.leadership = leadership;
  }

  /** Returns the first offset at or after a time, or the end if there is none. It also takes LOG_START and LOG_END. */
  async offsetAt(timeMs: number): Promise<number> {
    // Ask for the end before searching. An end fetched later could lie past a message that the search missed.
    const end = timeMs >= 0 ? await this.offsetAt(LOG_END) : undefined;
    const answers = await this.client.send(this.leadership.address, listOffsetsRequest([this.leadership], timeMs));
    const { offset } = this.checked(answers);
    return offset < 0 ? (end ?? 0) : offset;
  }

  /** Returns the log's newest epoch up to `epoch`, and its end offset. Undefined if the broker cannot tell. */
  async epochEnd(epoch: number): Promise<{ epoch: number; offset: number } | undefined> {
    const { leadership } = this;
    if (leadership.leaderEpoch === NO_EPOCH) return undefined;
    const answers = await this.client.ask(leadership.address, async (broker) =>
      supports(broker, OFFSET_FOR_LEADER_EPOCH) ? broker.connectionPool.send(epochEndRequest(leadership, epoch)) : null,
    );
    const answer = answers && this.checked(answers);
    return answer && answer.epoch >= 0 && answer.offset >= 0
      ? { epoch: Math.min(epoch, answer.epoch), offset: answer.offset }
      : undefined;
  }

  /** Lists the log's epochs by walking back from the current one, with one request for each. */
  async log(): Promise<PartitionLog> {
    const start = await this.offsetAt(LOG_START);
    // The log's end is taken from its current epoch where possible, since ListOffsets stops at an open transaction.
    let last = await this.epochEnd(this.leadership.leaderEpoch);
    const end = last?.offset ?? (await this.offsetAt(LOG_END));
    const spans: EpochSpan[] = [];
    while (last) {
      const before = last.epoch > 0 ? await this.epochEnd(last.epoch - 1) : undefined;
      const span = { epoch: last.epoch, start: Math.max(start, before?.offset ?? start), end: last.offset };
      if (spans.length === 0 || span.start < span.end) spans.unshift(span);
      last = span.start > start ? before : undefined;
    }
    return { start, end, spans };
  }

  /** Whether the topic is compacted and has no tiered storage. False if its settings cannot be read. */
  async isLocallyCompacted(): Promise<boolean> {
    const resources = [{ type: TOPIC_RESOURCE, name: this.leadership.topic }];
    const reply = await this.client
      .ask(this.leadership.address, (broker) => broker.describeConfigs({ resources }))
      .catch(() => undefined);
    const settings = new Map(reply?.resources[0]?.configEntries.map((each) => [each.configName, each.configValue]));
    const isTiered = TIERING_SETTINGS.some((name) => settings.get(name) === 'true');
    return !isTiered && (settings.get('cleanup.policy') ?? '').includes('compact');
  }

  private checked([answer]: readonly FoundOffset[]): FoundOffset {
    if (!answer) throw unavailable(this.leadership, 'its leader left it out of a reply');
    if (answer.errorCode !== 0) throw brokerError(answer.errorCode, labelOf(answer));
    return answer;
  }
}
