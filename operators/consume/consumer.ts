import { once } from 'node:events';
import { LOG_END } from '../../connectors/kafka/client.js';
import { GroupMember } from '../../connectors/kafka/group-member.js';
import { KAFKA_PREFIX, offsetOf, type Positions } from '../../connectors/kafka/positions.js';
import type { TopicPartition } from '../../connectors/kafka/requests.js';
import { childController, pause, unlessAborted } from '../../connectors/kafka/retry.js';
import { kafkaSource } from '../../connectors/kafka/source.js';
import { missingTopic, type Topics } from '../../connectors/kafka/topics.js';
import { within } from '../../src/async.js';
import { hasCode } from '../../src/errors.js';
import type { Writable } from '../parts.js';
import type { Committed } from '../write/commit.js';
import { ingest, NOTHING_STORED, type Stored, sumStored } from '../write/ingest.js';
import { claimTopics, type Survey } from './begin.js';
import { type Context, sourceOptions } from './context.js';
import { assertOwnGroup } from './own-group.js';
import { awaitEnd } from './until-end.js';

/** Group offsets only serve lag tools, so a silent broker may delay a stop or a rebalance by no more than this. */
const LAST_PUBLISH_MS = 3000;

/** A member's partitions, for one generation of its group. */
interface Share {
  /** Those of the wanted topics that existed when the member joined. */
  readonly topics: Topics;
  readonly partitions: readonly TopicPartition[];
  /** Aborts when the member must flush: for a rebalance, or to stop. */
  readonly ending: AbortController;
  /** The offsets that the group was last told, as text to compare. */
  published?: string;
}

/**
 * Joins the group and stores its share, again after each rebalance. Every fault has the same cure: drop what is not
 * committed, and go on from the table's positions.
 */
export class Consumer {
  private readonly store: Writable;
  private readonly context: Context;
  private readonly survey: Survey;
  private readonly member: GroupMember;
  private totals = NOTHING_STORED;
  private isAtEnd = false;

  constructor(store: Writable, context: Context, survey: Survey) {
    this.store = store;
    this.context = context;
    this.survey = survey;
    this.member = new GroupMember(context.client, context.settings, store.log.tableId);
  }

  async run(): Promise<Stored> {
    const { retries, settings, signal } = this.context;
    const join = async () => {
      await assertOwnGroup(this.member, this.store, this.context, this.survey.topics);
      const topics = await claimTopics(this.store, this.context, this.survey);
      return { topics, partitions: (await this.member.join()).filter(({ topic }) => topics.has(topic)) };
    };
    try {
      while (!this.isAtEnd) {
        const share = await retries.run('group', join, signal);
        if (!share) break;
        await this.hold({ ...share, ending: childController(signal) }).catch((error) => {
          if (!hasCode(error, 'SOURCE_REPLACED') || !(settings.acceptNewTopic || settings.mirrorOf)) throw error;
        });
      }
      return this.totals;
    } finally {
      await this.member.leave();
    }
  }

  private async hold(share: Share): Promise<void> {
    const flushed = new AbortController();
    this.context.observer.onAssigned?.(share.partitions);
    void this.member.keepAlive(() => share.ending.abort(), flushed.signal);
    void this.watch(share);
    const missing = this.awaitMissingTopics(share);
    missing.catch(() => share.ending.abort());
    try {
      await this.storeShare(share);
    } finally {
      share.ending.abort();
      await within(this.publishOffsets(share), LAST_PUBLISH_MS);
      flushed.abort();
      this.context.observer.onReleased?.();
    }
    await missing;
  }

  /** Reports a deleted topic as an outage while the others are read, and ends the share once one is back. */
  private async awaitMissingTopics({ topics, ending }: Share): Promise<void> {
    const { client, retries, settings } = this.context;
    const missing = settings.topics.filter((name) => !topics.has(name));
    if (missing.length === 0 || settings.untilEnd) return;
    const look = async () => {
      if ((await client.topics(missing)).size === 0) throw missingTopic(missing[0]);
    };
    await retries.run('missing topics', look, ending.signal);
    ending.abort();
  }

  private async storeShare(share: Share): Promise<void> {
    const { retries, settings, signal: stopSignal } = this.context;
    const { signal } = share.ending;
    while (!signal.aborted) {
      try {
        await this.storeMessages(share);
        retries.succeeded('table');
        if (settings.untilEnd)
          this.isAtEnd = await awaitEnd(this.store, this.context, this.survey, share.topics, signal);
        // A member without partitions gets here at once, and must wait for the next rebalance.
        else if (!signal.aborted) await once(signal, 'abort');
        return;
      } catch (error) {
        // A refused commit means that another member has the rows. Any other failed last flush must not pass for a clean stop.
        if (stopSignal.aborted && !hasCode(error, 'POSITION_CONFLICT', 'SOURCE_UNAVAILABLE')) throw error;
        await retries.failed('table', error, signal);
      }
    }
  }

  private async storeMessages({ topics, partitions, ending: { signal } }: Share): Promise<void> {
    const { store, context } = this;
    const { timeZone, timeUnit, dateOrder, bufferBytes, untilEnd } = context.settings;
    const open = async () => {
      await store.log.refresh();
      const [positions, ends] = [this.positions(), untilEnd ? this.survey.latest : undefined];
      const own = { topics, partitions, positions, ends, warn: store.warn, signal };
      return kafkaSource(context.client, sourceOptions(context, own));
    };
    // A run of bad messages must not stop a topic. They are dead letters, and can be replayed.
    const options = { timeZone, timeUnit, dateOrder, bufferBytes, keepGoing: true };
    await ingest(store, open, { ...options, onCommit: (_, last) => this.count(last) });
  }

  private count(committed: Committed): void {
    if (committed.commitMs === undefined) return;
    this.totals = sumStored(this.totals, committed);
    this.context.retries.succeeded('table');
    this.context.observer.onCommit?.(committed);
  }

  /** Runs apart from the pipeline, so that lag is still seen to grow while the pipeline is stuck. */
  private async watch(share: Share): Promise<void> {
    const { signal } = share.ending;
    for (; !signal.aborted; await pause(this.member.heartbeatIntervalMs, signal)) {
      await this.publishOffsets(share);
      // The fetches meet the same outage, and report it.
      await unlessAborted(this.measureLag(share), signal).catch(() => {});
      if (await this.member.hasUnsharedPartitions().catch(() => false)) share.ending.abort();
    }
  }

  private async measureLag({ topics, partitions, ending }: Share): Promise<void> {
    const { client, observer, retries, settings } = this.context;
    const ends = await client.offsets(partitions, LOG_END, await client.topics(settings.topics));
    if (ending.signal.aborted) return;
    const positions = this.positions();
    const lags = partitions.flatMap((place, at) => {
      const [end, offset] = [ends[at], offsetOf(place, topics, positions)];
      return end === undefined || offset === undefined ? [] : { ...place, lag: Math.max(0, end - offset) };
    });
    // With nothing left to store, no commit will come to show that a fault is over.
    if (lags.length === partitions.length && lags.every(({ lag }) => lag === 0)) retries.succeeded('table');
    observer.onLag?.(lags);
  }

  /** Tells the group what the table has committed. The next call, or the partition's next owner, makes up for a failure. */
  private async publishOffsets(share: Share): Promise<void> {
    const positions = this.positions();
    const offsets = share.partitions.flatMap((place) => {
      const offset = offsetOf(place, share.topics, positions);
      return offset === undefined ? [] : { ...place, offset };
    });
    const text = offsets.map(({ offset }) => offset).join();
    if (text === share.published) return;
    share.published = await this.member.publishOffsets(offsets).then(
      () => text,
      () => undefined,
    );
  }

  private positions(): Positions {
    return this.store.log.positionsUnder(KAFKA_PREFIX);
  }
}
