/**
 * Tells our own consumer groups from those of other programs. Joining another's group would take partitions from its
 * running members, or keep stopped ones from returning, and our commits would overwrite its offsets.
 */
import { ProteusError } from '../../src/errors.js';
import { CONSUMER_GROUP_DESCRIBE, supports } from './api-versions.js';
import { type GroupOffset, groupOffsetsRequest, newerGroupRequest } from './group-requests.js';
import { type Broker, CLIENT_ID } from './kafkajs.js';
import { NO_EPOCH } from './requests.js';
import { labelOf } from './topics.js';

/** The metadata text that we commit with every offset, by which we recognise our own. */
export const OUR_MARK = 'proteus-pages';

export interface GroupState {
  /** The protocol type is empty if the group has never had members. */
  readonly protocolType: string;
  readonly clientIds: readonly string[];
  readonly newerProtocol: 'none' | 'empty' | 'active';
  readonly offsets: readonly GroupOffset[];
}

export async function groupStateOf(coordinator: Broker, group: string): Promise<GroupState> {
  const { connectionPool } = coordinator;
  const [{ protocolType, members }] = (await coordinator.describeGroups({ groupIds: [group] })).groups;
  return {
    protocolType,
    clientIds: members.map(({ clientId }) => clientId),
    newerProtocol: supports(coordinator, CONSUMER_GROUP_DESCRIBE)
      ? await connectionPool.send(newerGroupRequest(group))
      : 'none',
    offsets: await connectionPool.send(groupOffsetsRequest(group)),
  };
}

/**
 * Returns the reason why the group must be another program's, or undefined if we may use it. `wanted` are the topics
 * that we are about to read, and `known` those that the table has read before.
 *
 * The first release committed unmarked offsets, with neither our metadata nor a leader epoch. So do some clients and
 * Kafka's tool for resetting offsets. An unmarked offset counts as ours only if the table has read its topic, or if
 * members of ours are in the group.
 */
export function whyForeign(
  { protocolType, clientIds, newerProtocol, offsets }: GroupState,
  wanted: readonly string[],
  known: readonly string[],
): string | undefined {
  if (newerProtocol === 'active') return 'it has members of the newer consumer protocol (KIP-848)';
  const stranger = clientIds.find((id) => id !== CLIENT_ID);
  if (stranger !== undefined) return `it has a member with the client id ${JSON.stringify(stranger)}`;
  if (protocolType !== '' && protocolType !== 'consumer') return `its protocol type is ${JSON.stringify(protocolType)}`;

  const couldBeOurs = (offset: GroupOffset) => isUnmarked(offset) && newerProtocol === 'none';
  const isOurs = (offset: GroupOffset) =>
    offset.metadata === OUR_MARK || (couldBeOurs(offset) && (clientIds.length > 0 || known.includes(offset.topic)));
  // In a group that has offsets of ours, unmarked ones in topics that we do not read may be another table's.
  const isShared = offsets.some(isOurs);
  const foreign = offsets.find(
    (offset) => !isOurs(offset) && !(isShared && couldBeOurs(offset) && !wanted.includes(offset.topic)),
  );
  return (
    foreign && `it holds offset ${foreign.offset} for ${labelOf(foreign)}, which this table's consumer did not commit`
  );
}

export function isUnmarked({ metadata, epoch }: GroupOffset): boolean {
  return metadata === '' && epoch === NO_EPOCH;
}

export function foreignGroup(group: string, reason: string): ProteusError {
  return new ProteusError(
    'SOURCE_REFUSED',
    `Cannot join the group ${group}: ${reason}. Another program uses this group. Give this table a --group of its own, or delete the group if that program is gone for good.`,
  );
}
