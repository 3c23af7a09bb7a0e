/** What must be settled before a message is read: where the topics start and end, and their first positions. */
import { type KafkaClient, LOG_END, LOG_START } from '../../connectors/kafka/client.js';
import { type Findings, firstPositions, isUnderWay, noSuchTopic } from '../../connectors/kafka/first-positions.js';
import { metadataColumns } from '../../connectors/kafka/metadata-columns.js';
import { KAFKA_PREFIX, type Positions, positionName } from '../../connectors/kafka/positions.js';
import { partitionsOf, type Topics } from '../../connectors/kafka/topics.js';
import { type Schema, withColumns } from '../../src/schema/schema.js';
import { positionTracker } from '../../src/source.js';
import type { Writable } from '../parts.js';
import type { Context } from './context.js';

/** The topics at the moment that the consumer started. */
export type Survey = Findings;

/** Undefined if the consumer is stopped before a broker answers. */
export function surveyTopics({ client, settings, retries, signal }: Context): Promise<Survey | undefined> {
  const { from } = settings;
  const attempt = async () => {
    const topics = await client.newestTopics(settings.topics);
    if (topics.size === 0) throw noSuchTopic(settings.topics[0]);
    const timeMs = from === 'latest' ? Date.now() : from instanceof Date ? from.getTime() : 0;
    const { earliest, latest } = await boundsOf(client, topics);
    // The search follows the ends. An end asked for later could have passed a message that the search was too early for.
    const found =
      from instanceof Date ? await offsetsAt(client, topics, timeMs) : from === 'latest' ? latest : earliest;
    const starts = partitionsOf(topics.values()).map((place): [string, number] => {
      const name = positionName(place, topics);
      const offset = found.get(name) === -1 ? latest.get(name) : found.get(name);
      // A partition without a leader must not hold up the others. Its offset is looked up by time when it has one.
      return offset === undefined ? [positionName(place, topics, 'start'), timeMs] : [name, offset];
    });
    return { topics, earliest, latest, starts: new Map(starts) };
  };
  return retries.run('survey', attempt, signal);
}

/** Each partition's offset at a time, by its position's name. Partitions whose leaders do not answer are left out. */
export async function offsetsAt(client: KafkaClient, topics: Topics, timeMs: number): Promise<Positions> {
  const partitions = partitionsOf(topics.values());
  const offsets = await client.offsets(partitions, timeMs, topics);
  return new Map(
    offsets.flatMap((offset, at) => (offset === undefined ? [] : [[positionName(partitions[at], topics), offset]])),
  );
}

async function boundsOf(client: KafkaClient, topics: Topics): Promise<Pick<Findings, 'earliest' | 'latest'>> {
  const [earliest, latest] = await Promise.all([LOG_START, LOG_END].map((end) => offsetsAt(client, topics, end)));
  return { earliest, latest };
}

/**
 * Gives each topic that is new to the table a position for every partition, in one commit. If that were left to the
 * first flush, a crash before it would make `--from latest` choose again, and skip all that came in between.
 */
export async function claimTopics({ log }: Writable, { client, settings }: Context, survey: Survey): Promise<Topics> {
  const topics = await client.topics(settings.topics);
  const before = log.positionsUnder(KAFKA_PREFIX);
  const unclaimed = new Map([...topics].filter(([, topic]) => !isUnderWay(topic, before, settings)));
  const findings = { topics, starts: survey.starts, ...(await boundsOf(client, unclaimed)) };
  await log.commit(({ schema }) => {
    const committed = log.positionsUnder(KAFKA_PREFIX);
    const positions = positionTracker(committed)(firstPositions(findings, committed, settings));
    const extended = withMetadataColumns(schema, settings);
    if (positions.length === 0 && extended === schema) return undefined;
    return { operation: 'START CONSUMING', positions, schema: extended === schema ? undefined : extended };
  });
  return topics;
}

/** The user asked for these columns by name, so even a table that ignores or rejects unknown fields gets them. */
function withMetadataColumns(schema: Schema, { metadata }: Context['settings']): Schema {
  const renamed = Object.values(schema.definition.input.paths);
  const wanted = metadataColumns(metadata).filter(({ name }) => !renamed.includes(name));
  return withColumns(schema, wanted);
}
