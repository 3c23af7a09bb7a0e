/** What must be settled before a message is read: where the topics start and end, and their first positions. */
import { partitionsOf, type Topics } from '../../connectors/kafka/client.js';
import { isKafkaError } from '../../connectors/kafka/kafkajs.js';
import { metadataColumns } from '../../connectors/kafka/metadata-columns.js';
import {
  historyOf,
  KAFKA_PREFIX,
  offsetsAt,
  type Positions,
  positionName,
  replacedTopic,
} from '../../connectors/kafka/positions.js';
import { type Layout, withColumns } from '../../src/definition.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import type { Store } from '../store.js';
import type { Context } from './context.js';

/** The topics at the moment that the consumer started. */
export interface Survey {
  readonly topics: Topics;
  /** Where `from` points. */
  readonly starts: Positions;
  readonly ends: Positions;
}

/** Undefined if the consumer is stopped before a broker answers. */
export function surveyTopics({ client, settings, retries, signal }: Context): Promise<Survey | undefined> {
  const attempt = async () => {
    const topics = await client.topics(settings.topics).catch((error) => {
      // Later on it may be coming back. At the start it is a mistyped name.
      if (!isKafkaError(error, 'UNKNOWN_TOPIC_OR_PARTITION')) throw error;
      const place = messageOf(error).split(':', 1)[0];
      throw new ProteusError('SOURCE_REFUSED', `${place}: there is no such topic. Check its name, or create it.`);
    });
    const starts = await offsetsAt(client, topics, settings.from);
    return { topics, starts, ends: await offsetsAt(client, topics, 'latest') };
  };
  return retries.run('survey', attempt, signal);
}

/**
 * Gives each topic that the table has never read a position for every partition, in one commit. Were that left to the
 * first flush, a crash before it would have `--from latest` choose again, and skip all that came in between.
 */
export async function claimTopics({ log }: Store, { client, settings }: Context, survey: Survey): Promise<Topics> {
  const topics = await client.topics(settings.topics);
  const earliest = await offsetsAt(client, topics, 'earliest');
  await log.commit(({ layout }) => {
    const committed = log.positionsUnder(KAFKA_PREFIX);
    const positions = [...topics.values()].flatMap((topic) => {
      const history = historyOf(topic, committed);
      if (history === 'same') return [];
      if (history === 'other' && !settings.acceptNewTopic) throw replacedTopic(topic.name);
      return partitionsOf([topic]).map((place) => {
        const source = positionName(place, topics);
        const chosen = history === 'none' ? survey.starts.get(source) : undefined;
        return { source, from: undefined, to: chosen ?? earliest.get(source) };
      });
    });
    const extended = withMetadataColumns(layout, settings);
    if (positions.length === 0 && extended === layout) return undefined;
    return { operation: 'START CONSUMING', positions, layout: extended === layout ? undefined : extended };
  });
  return topics;
}

/** They were asked for by name, so a table that ignores or rejects unknown fields gets them too. */
function withMetadataColumns(layout: Layout, { metadata }: Context['settings']): Layout {
  const renamed = Object.values(layout.definition.input.paths);
  const wanted = metadataColumns(metadata).filter(({ name }) => !renamed.includes(name));
  return withColumns(layout, wanted);
}
