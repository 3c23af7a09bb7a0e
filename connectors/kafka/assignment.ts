/** How the leader of a consumer group assigns partitions to its members. */
import { groupProtocol, type Joined } from './kafkajs.js';
import { partitionsOf, type Topics } from './topics.js';

type Members = Joined['members'];

export function topicsWantedBy(members: Members): string[] {
  const decoded = members.map(({ memberMetadata }) => groupProtocol.MemberMetadata.decode(memberMetadata));
  return [...new Set(decoded.flatMap((metadata) => metadata?.topics ?? []))];
}

/**
 * Gives each partition to the least loaded member that wants its topic. Members want different topics while a new one
 * is rolled out. If several tables use the same group, each table gets every partition. A member that names no table is
 * assumed to write to the leader's.
 */
export function assignPartitions(
  members: Members,
  topics: Topics,
  ownTableId: string,
): { memberId: string; memberAssignment: Buffer }[] {
  const loads = members.map(({ memberId, memberMetadata }) => {
    const { topics: wanted = [], userData } = groupProtocol.MemberMetadata.decode(memberMetadata) ?? {};
    const tableId = userData?.toString() || ownTableId;
    return { memberId, wanted, tableId, numbers: new Map<string, number[]>(), count: 0 };
  });
  for (const { topic, partition } of partitionsOf(topics.values())) {
    const wanting = loads.filter(({ wanted }) => wanted.includes(topic));
    for (const table of new Set(wanting.map(({ tableId }) => tableId))) {
      const load = wanting.filter(({ tableId }) => tableId === table).reduce((a, b) => (b.count < a.count ? b : a));
      if (!load.numbers.get(topic)?.push(partition)) load.numbers.set(topic, [partition]);
      load.count++;
    }
  }
  return loads.map(({ memberId, numbers, tableId }) => ({
    memberId,
    memberAssignment: groupProtocol.MemberAssignment.encode({
      version: 0,
      assignment: Object.fromEntries(numbers),
      // Any user data here stops Kafka from converting the group to the newer protocol (KIP-848) if such a consumer
      // joins.
      userData: Buffer.from(tableId),
    }),
  }));
}
