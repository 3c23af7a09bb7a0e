import type { GroupMember } from '../../connectors/kafka/group-member.js';
import { foreignGroup, isUnmarked, whyForeign } from '../../connectors/kafka/group-owner.js';
import { KAFKA_PREFIX, offsetOf, topicsIn } from '../../connectors/kafka/positions.js';
import type { Topics } from '../../connectors/kafka/topics.js';
import type { Writable } from '../parts.js';
import type { Context } from './context.js';

/**
 * Throws if the consumer group belongs to another program. Call it before the topics get their first positions: after
 * that, group offsets with no metadata or leader epoch ("unmarked" ones) are assumed to be this table's.
 */
export async function assertOwnGroup(
  member: GroupMember,
  { log, warn }: Writable,
  { settings }: Context,
  topics: Topics,
) {
  const state = await member.inspect();
  await log.refresh();
  const positions = log.positionsUnder(KAFKA_PREFIX);
  const known = topicsIn(positions).map(({ name }) => name);
  const reason = whyForeign(state, settings.topics, known);
  if (reason) throw foreignGroup(settings.group, reason);
  if (state.clientIds.length > 0) return;

  // We cannot prove that these offsets are ours, so the warning lists them for an operator to restore.
  const doubtful = state.offsets
    .filter((each) => isUnmarked(each) && topics.has(each.topic) && each.offset !== offsetOf(each, topics, positions))
    .map(({ topic, partition, offset }) => `${topic}:${partition}=${offset}`);
  if (doubtful.length === 0) return;
  warn(
    `The group ${settings.group} holds unmarked offsets that differ from the table's, and will be replaced: ${doubtful.join()}. If another program committed them, restore them and give this table a --group of its own.`,
  );
}
