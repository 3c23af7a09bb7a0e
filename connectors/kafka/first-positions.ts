/** Decides which positions to commit before reading a topic that is new, recreated, or a mirror (copy) of another. */
import { ProteusError } from '../../src/errors.js';
import {
  isRetired,
  type KnownTopic,
  offsetOf,
  type Positions,
  positionName,
  replacedTopic,
  retiredName,
  retiredTopic,
  topicsIn,
} from './positions.js';
import type { Topic, TopicPartition } from './requests.js';
import { type KafkaSettings, offsetsFor } from './settings.js';
import { labelOf, partitionsOf, type Topics, unavailable } from './topics.js';

/** The topics and their offsets, by position name. Partitions whose leaders did not answer are missing. */
export interface Survey {
  readonly topics: Topics;
  readonly earliest: Positions;
  readonly latest: Positions;
  /** Each partition's start by the `from` setting, as an offset or else a time. Unused if `from` lists offsets. */
  readonly starts: Positions;
}

type Target = readonly [name: string, position: number];

type Choices = Pick<KafkaSettings, 'topics' | 'from' | 'acceptNewTopic' | 'mirrorOf' | 'mirrorOffsets'>;

const wrong = (message: string) => new ProteusError('INVALID_ARGUMENT', message);

/** Whether the table resumes this topic from its own positions. `firstPositions` needs no offsets for such a topic. */
export function isUnderWay(topic: Topic, committed: Positions, choices: Choices): boolean {
  const isKnown = topicsIn(committed).some(({ name, id }) => name === topic.name && id === topic.id);
  return isKnown && !isRetired(topic, committed) && !originalOf(topic, committed, choices);
}

/** Returns the positions to commit before reading. Throws for a mistyped or replaced topic, or a wrong flag. */
export function firstPositions(survey: Survey, committed: Positions, choices: Choices): Target[] {
  const known = topicsIn(committed);
  return choices.topics.flatMap((name) => {
    const topic = survey.topics.get(name);
    const namesakes = known.filter((each) => each.name === name);
    // A missing topic that the table has read was deleted, and may return. Any other is a mistyped name.
    if (!topic && namesakes.length === 0) throw noSuchTopic(name);
    if (!topic || isUnderWay(topic, committed, choices)) return [];
    const original = originalOf(topic, committed, choices);
    if (original) return mirrorPositions(topic, original, survey, committed, choices);
    if (isRetired(topic, committed)) throw retiredTopic(topic);
    const chosen = offsetsFor(name, choices.from);
    if (namesakes.length === 0)
      return chosen ? chosenPositions(topic, chosen, '--from', survey) : startPositions(topic, survey, survey.starts);
    const activeIds = namesakes.filter((each) => !isRetired(each, committed)).map(({ id }) => id);
    if (!choices.acceptNewTopic) throw replacedTopic(name, activeIds);
    if (chosen) {
      throw wrong(
        `The topic ${name} has been replaced, and the offsets in --from may be those of the old one. Leave them out to store it from its start, or use --mirror-of with --mirror-offsets.`,
      );
    }
    return startPositions(topic, survey, survey.earliest);
  });
}

export function noSuchTopic(name: string): ProteusError {
  const message = `Cannot read from the topic ${name}: there is no such topic. Check its name, or create it.`;
  return new ProteusError('SOURCE_REFUSED', message);
}

function startPositions(topic: Topic, { topics, earliest }: Survey, starts: Positions): Target[] {
  return partitionsOf([topic]).map((partition) => {
    const [offsetName, timeName] = [positionName(partition, topics), positionName(partition, topics, 'start')];
    const timeMs = starts.get(timeName);
    if (timeMs !== undefined) return [timeName, timeMs];
    const offset = starts.get(offsetName) ?? earliest.get(offsetName);
    return offset === undefined ? [timeName, 0] : [offsetName, offset];
  });
}

/** Checks the user's offsets. Each partition needs one, since a default could skip or double messages. */
function chosenPositions(
  topic: Topic,
  offsets: ReadonlyMap<number, number>,
  flag: string,
  { topics, earliest, latest }: Survey,
): Target[] {
  const count = topic.leaders.length;
  const extra = [...offsets.keys()].find((partition) => partition >= count);
  if (extra !== undefined) throw wrong(`The topic ${topic.name} has no partition ${extra}. Correct ${flag}.`);
  return partitionsOf([topic]).map((each) => {
    const [name, offset] = [positionName(each, topics), offsets.get(each.partition)];
    if (offset === undefined) throw wrong(`${flag} has no offset for ${labelOf(each)}. Give one for each partition.`);
    const [start = offset, end = offset] = [earliest.get(name), latest.get(name)];
    if (offset < start || offset > end)
      throw wrong(`Offset ${offset} is not in ${labelOf(each)}. Give ${flag} an offset from ${start} to ${end}.`);
    return [name, offset];
  });
}

/** Returns the topic that this one mirrors according to `mirrorOf`, unless the table has already failed over. */
function originalOf(topic: Topic, committed: Positions, { mirrorOf }: Choices): KnownTopic | undefined {
  const id = new Map(Object.entries(mirrorOf ?? {})).get(topic.name);
  if (id === undefined || id === topic.id) return undefined;
  const known = topicsIn(committed);
  const original = known.find((each) => each.id === id);
  if (original) return isRetired(original, committed) ? undefined : original;
  const list = known.map((each) => `${each.name} (${each.id})`).join(', ');
  throw wrong(
    `The table has read no topic with the id ${id}. Correct --mirror-of. The table has read ${list || 'none'}.`,
  );
}

/** Returns positions that close the original to reading, and start the mirror at given offsets or the original's. */
function mirrorPositions(
  topic: Topic,
  original: KnownTopic,
  survey: Survey,
  committed: Positions,
  choices: Choices,
): Target[] {
  const flags: Target[] = [[retiredName(original), 1]];
  if (isRetired(topic, committed)) flags.push([retiredName(topic), 0]);
  else if (topicsIn(committed).some(({ id }) => id === topic.id))
    throw wrong(`The table is already reading ${topic.name} by its own positions. Leave it out of --mirror-of.`);
  const chosen = offsetsFor(topic.name, choices.mirrorOffsets);
  for (const [partition, offset] of chosen ?? []) {
    const topicPartition = { topic: topic.name, partition };
    const reached = offsetOf(topicPartition, survey.topics, committed) ?? 0;
    if (offset < reached) {
      throw wrong(
        `The table has already read ${labelOf(topicPartition)} up to offset ${reached}, so going on from ${offset} would store messages twice. Correct --mirror-offsets, which may be left from an earlier failover.`,
      );
    }
  }
  if (chosen) return [...chosenPositions(topic, chosen, '--mirror-offsets', survey), ...flags];
  if (topic.leaders.length < original.partitionCount) {
    throw wrong(
      `The topic ${topic.name} has ${topic.leaders.length} partitions and its original had ${original.partitionCount}, so it does not keep offsets. Give --mirror-offsets.`,
    );
  }
  return [...partitionsOf([topic]).map((each) => copiedPosition(each, original, survey, committed)), ...flags];
}

function copiedPosition(
  partition: TopicPartition,
  original: KnownTopic,
  { topics, latest }: Survey,
  committed: Positions,
): Target {
  const [oldPartition, oldTopics] = [{ ...partition, topic: original.name }, new Map([[original.name, original]])];
  const offset = offsetOf(oldPartition, oldTopics, committed);
  if (offset === undefined)
    return [
      positionName(partition, topics, 'start'),
      committed.get(positionName(oldPartition, oldTopics, 'start')) ?? 0,
    ];
  const end = latest.get(positionName(partition, topics));
  if (end === undefined) throw unavailable(partition, 'it has no leader that answers');
  // Going on from the mirror's end would store messages twice if the mirror is merely behind.
  if (end < offset) {
    throw new ProteusError(
      'SOURCE_GAP',
      `The table is at offset ${offset} in ${labelOf(partition)}, but the mirror ends at ${end}. Wait until it has caught up. If it never will, give --mirror-offsets with the offsets at which mirroring stopped.`,
    );
  }
  return [positionName(partition, topics), offset];
}
