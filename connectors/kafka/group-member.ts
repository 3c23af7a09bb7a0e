/**
 * Membership of a consumer group, by Kafka's classic protocol. It only spreads the work. Nothing here is needed for
 * exactly-once, which the table's commit rule gives even when two members believe that they own a partition.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../../src/errors.js';
import { type KafkaClient, partitionsOf, type Topics } from './client.js';
import { type Broker, groupProtocol, isKafkaError, type Joined } from './kafkajs.js';
import type { TopicPartition } from './requests.js';
import { pause } from './retry.js';
import type { KafkaSettings } from './settings.js';

/** A name of our own makes the broker refuse a group shared with another program, which would take our partitions. */
const PROTOCOL_NAME = 'proteus-pages';
/** How long the group waits for a member to flush before it goes on without it. */
const REBALANCE_TIMEOUT_MS = 60_000;
const LEAVE_TIMEOUT_MS = 3000;
const JOIN_ATTEMPTS_MAX = 10;
/** A new cluster makes its coordinator only when the first group asks for one. That is no outage. */
const COORDINATOR_STARTING = ['GROUP_COORDINATOR_NOT_AVAILABLE', 'NOT_COORDINATOR_FOR_GROUP', 'GROUP_LOAD_IN_PROGRESS'];
const COORDINATOR_WAIT_MS = 100;
const GENERATION_OVER = ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID'];

export class GroupMember {
  readonly heartbeatIntervalMs: number;
  private readonly client: KafkaClient;
  private readonly settings: KafkaSettings;
  private readonly tableId: string;
  private coordinator: string | undefined;
  private memberId = '';
  private generationId = -1;
  /** If this member led the last assignment, the topics that it shared out. */
  private sharedOut: Topics | undefined;

  constructor(client: KafkaClient, settings: KafkaSettings, tableId: string) {
    this.tableId = tableId;
    this.client = client.fork();
    this.settings = settings;
    this.heartbeatIntervalMs = Math.min(1000, settings.sessionTimeoutMs / 5);
  }

  /** Waits for the group to settle, and returns this member's share. */
  async join(): Promise<TopicPartition[]> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.joinOnce();
      } catch (error) {
        if (attempt === JOIN_ATTEMPTS_MAX) throw error;
        if (isKafkaError(error, ...COORDINATOR_STARTING)) await sleep(COORDINATOR_WAIT_MS);
        else if (!isKafkaError(error, ...GENERATION_OVER)) throw error;
      }
    }
  }

  /**
   * Sends heartbeats until the signal, and calls `onRevoked` when the share is no longer ours. They go on after that,
   * and never wait for the pipeline, so that a long flush does not look like a death.
   */
  async keepAlive(onRevoked: () => void, signal: AbortSignal): Promise<void> {
    for (let heardAt = performance.now(); !signal.aborted; await pause(this.heartbeatIntervalMs, signal)) {
      try {
        await this.ask((broker) => broker.heartbeat(this.identity()), this.settings.sessionTimeoutMs);
        heardAt = performance.now();
      } catch (error) {
        const isOver = isKafkaError(error, ...GENERATION_OVER) || !hasCode(error, 'SOURCE_UNAVAILABLE');
        if (isOver || performance.now() - heardAt > this.settings.sessionTimeoutMs) onRevoked();
      }
    }
  }

  /** Whether partitions have been added that no member reads. Only the leader's joining again shares them out. */
  async hasUnsharedPartitions(): Promise<boolean> {
    if (!this.sharedOut) return false;
    const topics = await this.client.topics([...this.sharedOut.keys()]);
    return partitionsOf(topics.values()).length !== partitionsOf(this.sharedOut.values()).length;
  }

  /** For lag tools. We never read these back. */
  async publishOffsets(offsets: readonly (TopicPartition & { readonly offset: number })[]): Promise<void> {
    const topics = offsets.map(({ topic, partition, offset }) => ({
      topic,
      partitions: [{ partition, offset: String(offset) }],
    }));
    if (topics.length > 0) await this.ask((broker) => broker.offsetCommit({ ...this.identity(), topics }));
  }

  /** If the broker cannot be told, the group notices after the session's timeout. */
  async leave(): Promise<void> {
    // A join may still be waiting on our connection, and this request would queue behind it.
    const [client, identity] = [this.client.fork(), this.identity()];
    this.client.close();
    if (this.coordinator && identity.memberId)
      await client.ask(this.coordinator, (broker) => broker.leaveGroup(identity), LEAVE_TIMEOUT_MS).catch(() => {});
    client.close();
  }

  private async joinOnce(): Promise<TopicPartition[]> {
    const { group: groupId, topics, sessionTimeoutMs } = this.settings;
    const rebalanceTimeout = Math.max(REBALANCE_TIMEOUT_MS, sessionTimeoutMs);
    const metadata = groupProtocol.MemberMetadata.encode({ version: 0, topics, userData: Buffer.from(this.tableId) });
    const request = {
      groupId,
      memberId: this.memberId,
      sessionTimeout: sessionTimeoutMs,
      rebalanceTimeout,
      groupProtocols: [{ name: PROTOCOL_NAME, metadata }],
    };
    const joined = await this.ask((broker) => broker.joinGroup(request), 1.5 * rebalanceTimeout);
    ({ memberId: this.memberId, generationId: this.generationId } = joined);
    this.sharedOut = undefined;
    const groupAssignment = joined.leaderId === joined.memberId ? await this.shareOut(joined) : [];
    const { memberAssignment } = await this.ask(
      (broker) => broker.syncGroup({ ...joined, groupId, groupAssignment }),
      1.5 * rebalanceTimeout,
    );
    const share = groupProtocol.MemberAssignment.decode(memberAssignment)?.assignment ?? {};
    return Object.entries(share).flatMap(([topic, numbers]) => numbers.map((partition) => ({ topic, partition })));
  }

  /**
   * Each partition goes to the least loaded member that wants its topic; they differ while a new topic is rolled out.
   * Tables that were given the same group each get every partition. A member that names no table is taken to be of ours.
   */
  private async shareOut({ members }: Joined): Promise<{ memberId: string; memberAssignment: Buffer }[]> {
    const shares = members.map(({ memberId, memberMetadata }) => {
      const { topics: wanted = [], userData } = groupProtocol.MemberMetadata.decode(memberMetadata) ?? {};
      const tableId = userData?.toString() || this.tableId;
      return { memberId, wanted, tableId, numbers: new Map<string, number[]>(), count: 0 };
    });
    this.sharedOut = await this.client.topics([...new Set(shares.flatMap(({ wanted }) => wanted))]);
    for (const { topic, partition } of partitionsOf(this.sharedOut.values())) {
      const wanting = shares.filter(({ wanted }) => wanted.includes(topic));
      for (const table of new Set(wanting.map(({ tableId }) => tableId))) {
        const share = wanting.filter(({ tableId }) => tableId === table).reduce((a, b) => (b.count < a.count ? b : a));
        if (!share.numbers.get(topic)?.push(partition)) share.numbers.set(topic, [partition]);
        share.count++;
      }
    }
    return shares.map(({ memberId, numbers }) => ({
      memberId,
      memberAssignment: groupProtocol.MemberAssignment.encode({
        version: 0,
        assignment: Object.fromEntries(numbers),
        userData: Buffer.alloc(0),
      }),
    }));
  }

  private identity() {
    return { groupId: this.settings.group, memberId: this.memberId, groupGenerationId: this.generationId };
  }

  private async ask<Reply>(request: (broker: Broker) => Promise<Reply>, timeoutMs?: number): Promise<Reply> {
    try {
      this.coordinator ??= await this.findCoordinator();
      return await this.client.ask(this.coordinator, request, timeoutMs);
    } catch (error) {
      if (isKafkaError(error, 'UNKNOWN_MEMBER_ID')) this.memberId = '';
      if (!isKafkaError(error, ...GENERATION_OVER) && !hasCode(error, 'INTERRUPTED')) this.coordinator = undefined;
      throw error;
    }
  }

  private async findCoordinator(): Promise<string> {
    const request = { groupId: this.settings.group, coordinatorType: 0 };
    const { coordinator } = await this.client.askAny((broker) => broker.findGroupCoordinator(request));
    return `${coordinator.host}:${coordinator.port}`;
  }
}
