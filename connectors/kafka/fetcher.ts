import { ProteusError } from '../../src/errors.js';
import { type KafkaClient, LOG_END, LOG_START, labelOf, type Topics, throwLeaderless } from './client.js';
import { failureOf } from './failures.js';
import { errorOfCode } from './kafkajs.js';
import { replacedTopic } from './positions.js';
import { type RecordBatch, splitBatches } from './record-batches.js';
import { type Fetched, rawFetchRequest, type TopicPartition } from './requests.js';
import { childController, type Retries, unlessAborted } from './retry.js';

/** A stretch of a partition. `end` is infinite for one that is followed for ever. */
export interface Reading extends TopicPartition {
  readonly offset: number;
  readonly end: number;
}

export interface FetchOptions {
  /** The topics as they were when the offsets were chosen. */
  readonly topics: Topics;
  /** What may be on its way from all brokers together. */
  readonly bytesMax: number;
  readonly acceptGaps: boolean;
  readonly retries: Retries;
  readonly warn: (message: string) => void;
  readonly signal: AbortSignal;
}

interface Progress extends Reading {
  offset: number;
  isBusy: boolean;
  /** Past its end, either another member has read further or the broker has lost messages. One fetch tells which. */
  isSuspect: boolean;
}

const OFFSET_OUT_OF_RANGE = 1;
/** A trickle is fetched four times a second, not once for each message. */
const WAIT_MS = 250;
const WORTHWHILE_BYTES = 2 ** 16;
const NO_LEADER = '';

/**
 * Reads partitions from their leaders. Each broker has one fetch under way, and gets the next only when its last is
 * taken: that is the back-pressure. A broker that is down is retried while the others go on.
 */
export class Fetcher {
  private readonly client: KafkaClient;
  private readonly options: FetchOptions;
  private readonly stopping: AbortController;
  private readonly readings: Set<Progress>;
  private topics: Topics;
  private readonly busyLeaders = new Set<string>();
  private readonly failing = new Set<string>();
  /** At most one for each leader. Calling one frees its leader, and gives its batches or throws its error. */
  private readonly arrivals: (() => RecordBatch[])[] = [];
  private onArrival = () => {};

  constructor(client: KafkaClient, readings: readonly Reading[], options: FetchOptions) {
    this.client = client.fork();
    this.options = options;
    this.stopping = childController(options.signal);
    this.readings = new Set(
      readings.map((reading) => ({ ...reading, isBusy: false, isSuspect: reading.offset > reading.end })),
    );
    this.topics = options.topics;
  }

  /** One fetch's batches at a time, each partition's in order, until all are at their ends or the signal comes. */
  async *batches(): AsyncGenerator<RecordBatch[]> {
    const { signal } = this.stopping;
    try {
      for (this.launch(); this.busyLeaders.size > 0 && !signal.aborted; ) {
        const take = this.arrivals.shift();
        if (take) {
          const batches = take();
          this.launch();
          if (batches.length > 0) yield batches;
        } else await unlessAborted(new Promise<void>((resolve) => (this.onArrival = resolve)), signal);
      }
    } finally {
      this.close();
    }
  }

  close(): void {
    this.stopping.abort();
    this.client.close();
    for (const task of this.failing) this.options.retries.succeeded(task);
    this.failing.clear();
  }

  private launch(): void {
    const byLeader = new Map<string, Progress[]>();
    for (const reading of this.readings) {
      if (reading.isBusy || (reading.offset >= reading.end && !reading.isSuspect)) continue;
      const leader = this.topics.get(reading.topic)?.leaders[reading.partition] ?? NO_LEADER;
      if (!byLeader.get(leader)?.push(reading)) byLeader.set(leader, [reading]);
    }
    const leaderCount = new Set([...byLeader.keys(), ...this.busyLeaders]).size;
    for (const [leader, readings] of byLeader) {
      if (!this.busyLeaders.has(leader)) void this.fetchAhead(leader, readings, this.options.bytesMax / leaderCount);
    }
    // A broker whose partitions have all moved away is no longer our trouble.
    for (const leader of this.failing)
      if (!this.busyLeaders.has(leader) && this.failing.delete(leader)) this.options.retries.succeeded(leader);
  }

  private async fetchAhead(leader: string, readings: readonly Progress[], bytesMax: number): Promise<void> {
    this.busyLeaders.add(leader);
    for (const reading of readings) reading.isBusy = true;
    try {
      const batches = await this.fetch(leader, readings, bytesMax).catch((error) => this.recover(leader, error));
      this.arrivals.push(() => {
        this.busyLeaders.delete(leader);
        for (const reading of readings) reading.isBusy = false;
        return batches;
      });
    } catch (error) {
      this.arrivals.push(() => {
        throw error;
      });
    }
    this.onArrival();
  }

  private async recover(leader: string, error: unknown): Promise<RecordBatch[]> {
    const { signal } = this.stopping;
    if (signal.aborted) return [];
    this.failing.add(leader);
    await this.options.retries.failed(leader, error, signal);
    // If this fails too, so will the next fetch, which reports it.
    await this.refreshTopics().catch(() => {});
    return [];
  }

  private async fetch(leader: string, readings: readonly Progress[], bytesMax: number): Promise<RecordBatch[]> {
    if (leader === NO_LEADER) throwLeaderless(readings[0]);
    const bytesMin = readings.some(({ end }) => Number.isFinite(end)) ? 1 : WORTHWHILE_BYTES;
    const request = rawFetchRequest(readings, { waitMs: WAIT_MS, bytesMin, bytesMax: Math.ceil(bytesMax) });
    const reply = await this.client.ask(leader, (broker) => broker.connectionPool.send(request));
    if (reply.errorCode !== 0) throw failureOf(errorOfCode(reply.errorCode), `the broker ${leader}`, true);

    const answers = reply.partitions;
    // After the fetch, and from the same broker: checked before, the topic could be made again in between, and we
    // would take the new one's messages from the old one's offset.
    if (answers.some(({ errorCode, bytes }) => errorCode !== 0 || bytes.length > 0)) await this.refreshTopics(leader);
    const batches = await this.batchesOf(answers, readings);
    const refusal = answers.find(({ errorCode }) => errorCode !== 0);
    if (refusal && batches.length === 0) throw failureOf(errorOfCode(refusal.errorCode), labelOf(refusal), true);
    if (this.failing.delete(leader)) this.options.retries.succeeded(leader);
    return batches;
  }

  private async batchesOf(answers: readonly Fetched[], readings: readonly Progress[]): Promise<RecordBatch[]> {
    const byLabel = new Map(readings.map((reading) => [labelOf(reading), reading]));
    const found = new Map<Progress, RecordBatch[]>();
    for (const answer of answers) {
      const reading = byLabel.get(labelOf(answer));
      if (!reading) continue;
      if (answer.errorCode === OFFSET_OUT_OF_RANGE) found.set(reading, [await this.gapAt(reading)]);
      if (answer.errorCode === 0) found.set(reading, splitBatches(answer, reading.offset));
    }
    // Only now that nothing can fail: a retry must fetch again whatever this call does not return.
    for (const [reading, batches] of found) {
      reading.isSuspect = false;
      if (batches.length === 0) continue;
      reading.offset = batches[batches.length - 1].next;
      // To the back of the line, so that no partition can starve another.
      this.readings.delete(reading);
      this.readings.add(reading);
    }
    return [...found.values()].flat();
  }

  private async refreshTopics(address?: string): Promise<void> {
    const topics = await this.client.topics([...this.options.topics.keys()], address);
    for (const { name, id } of topics.values()) if (id !== this.options.topics.get(name)?.id) throw replacedTopic(name);
    this.topics = topics;
  }

  private async gapAt({ topic, partition, offset }: Reading): Promise<RecordBatch> {
    const place = { topic, partition };
    const [start] = await this.client.offsets([place], LOG_START, this.topics);
    const [end] = await this.client.offsets([place], LOG_END, this.topics);
    const next = Math.max(start, Math.min(offset, end));
    const gap =
      offset < start
        ? `Offsets ${offset} to ${start - 1} in ${labelOf(place)} were deleted before the table had them.`
        : `The table is at offset ${offset} in ${labelOf(place)}, which now ends at ${end}: the broker has lost messages, and others may take their offsets.`;
    if (!this.options.acceptGaps)
      throw new ProteusError('SOURCE_GAP', `${gap} Pass --accept-gaps to go on from offset ${next}.`);
    this.options.warn(`${gap} Going on from offset ${next}.`);
    return { place, from: offset, next };
  }
}
