/** How the leader of a group shares partitions among its members. */
import { groupProtocol, type Joined } from './kafkajs.js';
import { partitionsOf, type Topics } from './topics.js';

type Members = Joined['members'];

export function topicsWantedBy(members: Members): string[] {
  const wanted = members.flatMap(
    ({ memberMetadata }) => groupProtocol.MemberMetadata.decode(memberMetadata)?.topics ?? [],
  );
  return [...new Set(wanted)];
}

/**
 * Gives each partition to the least loaded member that wants its topic. Members want different topics while a new one
 * is rolled out. Tables that were given the same group each get every partition. A member that names no table is taken
 * to be of the leader's.
 */
export function shareOut(
  members: Members,
  topics: Topics,
  ownTableId: string,
): { memberId: string; memberAssignment: Buffer }[] {
  const shares = members.map(({ memberId, memberMetadata }) => {
    const { topics: wanted = [], userData } = groupProtocol.MemberMetadata.decode(memberMetadata) ?? {};
    const tableId = userData?.toString() || ownTableId;
    return { memberId, wanted, tableId, numbers: new Map<string, number[]>(), count: 0 };
  });
  for (const { topic, partition } of partitionsOf(topics.values())) {
    const wanting = shares.filter(({ wanted }) => wanted.includes(topic));
    for (const table of new Set(wanting.map(({ tableId }) => tableId))) {
      const share = wanting.filter(({ tableId }) => tableId === table).reduce((a, b) => (b.count < a.count ? b : a));
      if (!share.numbers.get(topic)?.push(partition)) share.numbers.set(topic, [partition]);
      share.count++;
    }
  }
  return shares.map(({ memberId, numbers, tableId }) => ({
    memberId,
    memberAssignment: groupProtocol.MemberAssignment.encode({
      version: 0,
      assignment: Object.fromEntries(numbers),
      // Kafka converts a classic group for a consumer of the newer protocol (KIP-848), unless assignments hold user data.
      userData: Buffer.from(tableId),
    }),
  }));
}
