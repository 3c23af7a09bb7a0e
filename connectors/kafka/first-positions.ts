/** Decides which positions a consumer must commit before it reads: for a new topic, a replaced one, or a mirror. */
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

/** What the brokers said. The maps go by position name, and lack the partitions whose leaders did not answer. */
export interface Findings {
  readonly topics: Topics;
  readonly earliest: Positions;
  readonly latest: Positions;
  /** Where a `from` that names no offsets points: for each partition an offset, or else a time to start from. */
  readonly starts: Positions;
}

type Target = readonly [name: string, position: number];

type Choices = Pick<KafkaSettings, 'topics' | 'from' | 'acceptNewTopic' | 'mirrorOf' | 'mirrorOffsets'>;

const wrong = (message: string) => new ProteusError('INVALID_ARGUMENT', message);

/** Whether the table simply goes on with this topic. If so for every topic, `firstPositions` reads no offsets. */
export function isUnderWay(topic: Topic, committed: Positions, choices: Choices): boolean {
  const isKnown = topicsIn(committed).some(({ name, id }) => name === topic.name && id === topic.id);
  return isKnown && !isRetired(topic, committed) && !originalOf(topic, committed, choices);
}

export function firstPositions(findings: Findings, committed: Positions, choices: Choices): Target[] {
  const known = topicsIn(committed);
  return choices.topics.flatMap((name) => {
    const topic = findings.topics.get(name);
    const namesakes = known.filter((each) => each.name === name);
    // A missing topic that the table has read was deleted, and may return. Any other is a mistyped name.
    if (!topic && namesakes.length === 0) throw noSuchTopic(name);
    if (!topic || isUnderWay(topic, committed, choices)) return [];
    const original = originalOf(topic, committed, choices);
    if (original) return mirrorPositions(topic, original, findings, committed, choices);
    if (isRetired(topic, committed)) throw retiredTopic(topic);
    const chosen = offsetsFor(name, choices.from);
    if (namesakes.length === 0)
      return chosen
        ? chosenPositions(topic, chosen, '--from', findings)
        : startPositions(topic, findings, findings.starts);
    if (!choices.acceptNewTopic)
      throw replacedTopic(
        name,
        namesakes.flatMap((each) => (isRetired(each, committed) ? [] : each.id)),
      );
    if (chosen) {
      throw wrong(
        `The topic ${name} has been replaced, and the offsets in --from may be those of the old one. Leave them out to store it from its start, or use --mirror-of with --mirror-offsets.`,
      );
    }
    return startPositions(topic, findings, findings.earliest);
  });
}

export function noSuchTopic(name: string): ProteusError {
  const message = `Cannot read from the topic ${name}: there is no such topic. Check its name, or create it.`;
  return new ProteusError('SOURCE_REFUSED', message);
}

function startPositions(topic: Topic, { topics, earliest }: Findings, starts: Positions): Target[] {
  return partitionsOf([topic]).map((place) => {
    const [offsetName, timeName] = [positionName(place, topics), positionName(place, topics, 'start')];
    const timeMs = starts.get(timeName);
    if (timeMs !== undefined) return [timeName, timeMs];
    const offset = starts.get(offsetName) ?? earliest.get(offsetName);
    return offset === undefined ? [timeName, 0] : [offsetName, offset];
  });
}

/** Offsets that the user gave. They must cover the topic, since a default for the rest could skip or double messages. */
function chosenPositions(
  topic: Topic,
  offsets: ReadonlyMap<number, number>,
  flag: string,
  { topics, earliest, latest }: Findings,
): Target[] {
  const count = topic.leaders.length;
  const extra = [...offsets.keys()].find((partition) => partition >= count);
  if (extra !== undefined) throw wrong(`The topic ${topic.name} has no partition ${extra}. Correct ${flag}.`);
  return partitionsOf([topic]).map((place) => {
    const [name, offset] = [positionName(place, topics), offsets.get(place.partition)];
    if (offset === undefined) throw wrong(`${flag} has no offset for ${labelOf(place)}. Give one for each partition.`);
    const [start = offset, end = offset] = [earliest.get(name), latest.get(name)];
    if (offset < start || offset > end)
      throw wrong(`Offset ${offset} is not in ${labelOf(place)}. Give ${flag} an offset from ${start} to ${end}.`);
    return [name, offset];
  });
}

/** The topic that this one mirrors, if the table has still to fail over. After that, the setting has no effect. */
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

function mirrorPositions(
  topic: Topic,
  original: KnownTopic,
  findings: Findings,
  committed: Positions,
  choices: Choices,
): Target[] {
  const flags: Target[] = [[retiredName(original), 1]];
  if (isRetired(topic, committed)) flags.push([retiredName(topic), 0]);
  else if (topicsIn(committed).some(({ id }) => id === topic.id))
    throw wrong(`The table is already reading ${topic.name} by its own positions. Leave it out of --mirror-of.`);
  const chosen = offsetsFor(topic.name, choices.mirrorOffsets);
  for (const [partition, offset] of chosen ?? []) {
    const place = { topic: topic.name, partition };
    const reached = offsetOf(place, findings.topics, committed) ?? 0;
    if (offset < reached) {
      throw wrong(
        `The table has already read ${labelOf(place)} up to offset ${reached}, so going on from ${offset} would store messages twice. Correct --mirror-offsets, which may be left from an earlier failover.`,
      );
    }
  }
  if (chosen) return [...chosenPositions(topic, chosen, '--mirror-offsets', findings), ...flags];
  if (topic.leaders.length < original.partitionCount) {
    throw wrong(
      `The topic ${topic.name} has ${topic.leaders.length} partitions and its original had ${original.partitionCount}, so it does not keep offsets. Give --mirror-offsets.`,
    );
  }
  return [...partitionsOf([topic]).map((place) => copiedPosition(place, original, findings, committed)), ...flags];
}

function copiedPosition(
  place: TopicPartition,
  original: KnownTopic,
  { topics, latest }: Findings,
  committed: Positions,
): Target {
  const [oldPlace, oldTopics] = [{ ...place, topic: original.name }, new Map([[original.name, original]])];
  const offset = offsetOf(oldPlace, oldTopics, committed);
  if (offset === undefined)
    return [positionName(place, topics, 'start'), committed.get(positionName(oldPlace, oldTopics, 'start')) ?? 0];
  const end = latest.get(positionName(place, topics));
  if (end === undefined) throw unavailable(place, 'it has no leader that answers');
  // Going on from the mirror's end would store messages twice if the mirror is merely behind.
  if (end < offset) {
    throw new ProteusError(
      'SOURCE_GAP',
      `The table is at offset ${offset} in ${labelOf(place)}, but the mirror ends at ${end}. Wait until it has caught up. If it never will, give --mirror-offsets with the offsets at which mirroring stopped.`,
    );
  }
  return [positionName(place, topics), offset];
}
