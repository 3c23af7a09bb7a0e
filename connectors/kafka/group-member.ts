/**
 * Membership of a consumer group, by Kafka's classic protocol. It only spreads the work. Even if two members read one
 * partition, nothing is stored twice, because the table refuses a commit whose starting offsets are out of date.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../../src/errors.js';
import { assignPartitions, topicsWantedBy } from './assignment.js';
import type { KafkaClient } from './client.js';
import { foreignGroup, type GroupState, groupStateOf, OUR_MARK } from './group-owner.js';
import { type Broker, groupProtocol, isKafkaError } from './kafkajs.js';
import type { TopicPartition } from './requests.js';
import { pause } from './retry.js';
import type { KafkaSettings } from './settings.js';
import type { Topics } from './topics.js';

/** A name of our own makes the broker keep other programs' classic consumers out of our group. */
const PROTOCOL_NAME = 'proteus-pages';
/** How long the group waits for a member to flush before it goes on without it. */
const REBALANCE_TIMEOUT_MS = 60_000;
const LEAVE_TIMEOUT_MS = 3000;
const ATTEMPTS_MAX = 10;
/** These errors are retried quietly, because a new cluster makes its coordinator only when a group first asks. */
const COORDINATOR_STARTING = ['GROUP_COORDINATOR_NOT_AVAILABLE', 'NOT_COORDINATOR_FOR_GROUP', 'GROUP_LOAD_IN_PROGRESS'];
const COORDINATOR_WAIT_MS = 100;
const GENERATION_OVER = ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID'];

export class GroupMember {
  readonly heartbeatIntervalMs: number;
  private readonly client: KafkaClient;
  private readonly settings: KafkaSettings;
  private readonly tableId: string;
  private coordinator = '';
  /** False after a failure, which may mean that the coordinator has moved. */
  private isCoordinatorCurrent = false;
  private memberId = '';
  private generationId = -1;
  /** The broker that told us which one is the coordinator. */
  private informant = '';
  /** The topics whose partitions this member assigned, if it was the group's leader in the last rebalance. */
  private assigned: { readonly names: readonly string[]; readonly topics: Topics } | undefined;

  constructor(client: KafkaClient, settings: KafkaSettings, tableId: string) {
    this.tableId = tableId;
    this.client = client.fork();
    this.settings = settings;
    this.heartbeatIntervalMs = Math.min(1000, settings.sessionTimeoutMs / 5);
  }

  /** Returns the group's members and committed offsets. This does not join the group or disturb it. */
  inspect(): Promise<GroupState> {
    return retryUntilStable(() => this.ask((broker) => groupStateOf(broker, this.settings.group)));
  }

  /** Joins the group, waits for the rebalance to end, and returns this member's partitions. */
  join(): Promise<TopicPartition[]> {
    return retryUntilStable(() => this.joinOnce());
  }

  /**
   * Sends heartbeats until the signal aborts, and calls `onRevoked` when our partitions are revoked. Heartbeats go on
   * after that, and never wait for the pipeline, so that the group does not mistake a long flush for a crash.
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

  /** Whether partitions were added since this member, as group leader, assigned them. If so, it must join again. */
  async hasUnassignedPartitions(): Promise<boolean> {
    if (!this.assigned) return false;
    const { names, topics: before } = this.assigned;
    const topics = await this.client.topics(names);
    return [...topics.values()].some(({ name, leaders }) => leaders.length > (before.get(name)?.leaders.length ?? 0));
  }

  /** Commits offsets for lag tools to see. We never resume from them. */
  async publishOffsets(offsets: readonly (TopicPartition & { readonly offset: number })[]): Promise<void> {
    const topics = offsets.map(({ topic, partition, offset }) => ({
      topic,
      partitions: [{ partition, offset: String(offset), metadata: OUR_MARK }],
    }));
    if (topics.length > 0) await this.ask((broker) => broker.offsetCommit({ ...this.identity(), topics }));
  }

  /** Leaves the group. If the broker cannot be told, the group notices after the session's timeout. */
  async leave(): Promise<void> {
    // This uses a new connection, since on the old one the request could queue behind a join that is still waiting.
    const [client, identity] = [this.client.fork(), this.identity()];
    this.client.close();
    if (identity.memberId)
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
    this.assigned = undefined;
    // No leader means another program's group of the newer protocol, which may have formed since `inspect`.
    if (joined.leaderId === '') throw foreignGroup(groupId, 'it is of the newer consumer protocol (KIP-848)');
    if (joined.leaderId === joined.memberId) {
      const names = topicsWantedBy(joined.members);
      this.assigned = { names, topics: await this.client.topics(names) };
    }
    const groupAssignment = this.assigned ? assignPartitions(joined.members, this.assigned.topics, this.tableId) : [];
    const { memberAssignment } = await this.ask(
      (broker) => broker.syncGroup({ ...joined, groupId, groupAssignment }),
      1.5 * rebalanceTimeout,
    );
    const assignment = groupProtocol.MemberAssignment.decode(memberAssignment)?.assignment ?? {};
    return Object.entries(assignment).flatMap(([topic, numbers]) => numbers.map((partition) => ({ topic, partition })));
  }

  private identity() {
    return { groupId: this.settings.group, memberId: this.memberId, groupGenerationId: this.generationId };
  }

  private async ask<Reply>(request: (broker: Broker) => Promise<Reply>, timeoutMs?: number): Promise<Reply> {
    try {
      if (!this.isCoordinatorCurrent) this.coordinator = await this.findCoordinator();
      this.isCoordinatorCurrent = true;
      return await this.client.ask(this.coordinator, request, timeoutMs);
    } catch (error) {
      if (isKafkaError(error, 'UNKNOWN_MEMBER_ID')) this.memberId = '';
      if (!isKafkaError(error, ...GENERATION_OVER) && !hasCode(error, 'INTERRUPTED')) {
        this.isCoordinatorCurrent = false;
        // The broker that named this coordinator may be out of date, so the others are asked first next time.
        this.client.demote(this.informant);
      }
      throw error;
    }
  }

  private async findCoordinator(): Promise<string> {
    const request = { groupId: this.settings.group, coordinatorType: 0 };
    const { coordinator } = await this.client.askAny((broker, address) => {
      this.informant = address;
      return broker.findGroupCoordinator(request);
    });
    return `${coordinator.host}:${coordinator.port}`;
  }
}

/** Repeats a request that failed only because the coordinator is starting or the group is changing. */
async function retryUntilStable<Reply>(request: () => Promise<Reply>): Promise<Reply> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await request();
    } catch (error) {
      if (attempt === ATTEMPTS_MAX) throw error;
      if (isKafkaError(error, ...COORDINATOR_STARTING)) await sleep(COORDINATOR_WAIT_MS);
      else if (!isKafkaError(error, ...GENERATION_OVER)) throw error;
    }
  }
}
