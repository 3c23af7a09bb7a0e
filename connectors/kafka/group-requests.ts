/** Requests that show who uses a consumer group. */
import { CONSUMER_GROUP_DESCRIBE, OFFSET_FETCH } from './api-versions.js';
import { errorOfCode, type Request } from './kafkajs.js';
import type { TopicPartition } from './requests.js';
import {
  compactLength,
  compactText,
  int32,
  NO_TAGS,
  readCompactText,
  readPartitions,
  readText,
  requestOf,
  skipTags,
  text,
} from './wire.js';

export interface GroupOffset extends TopicPartition {
  readonly offset: number;
  /** The leader epoch that was committed with it, or NO_EPOCH. */
  readonly epoch: number;
  /** Free text from the program that committed it. */
  readonly metadata: string;
}

const ALL_TOPICS = -1;
const TOPIC_AUTHORIZATION_FAILED = 29;
const UNSUPPORTED_VERSION = 35;
const GROUP_ID_NOT_FOUND = 69;

/** Lists the group's committed offsets, in all topics that this user may see. */
export function groupOffsetsRequest(group: string): Request<GroupOffset[]> {
  return requestOf(OFFSET_FETCH, [text(group), int32(ALL_TOPICS)], (reader) => {
    reader.skip(4);
    const offsets = readPartitions(reader, (topic) => {
      const [partition, offset, epoch, metadata] = [reader.int32(), reader.int64(), reader.int32(), readText(reader)];
      throwUnlessZero(reader.int16());
      return { topic, partition, offset, epoch, metadata };
    });
    throwUnlessZero(reader.int16());
    return offsets.filter(({ offset }) => offset >= 0);
  });
}

/** Finds the state of a group of the newer protocol (KIP-848), which DescribeGroups does not see. */
export function newerGroupRequest(group: string): Request<'none' | 'empty' | 'active'> {
  const body = [NO_TAGS, compactLength(1), compactText(group), Buffer.of(0), NO_TAGS];
  return requestOf(CONSUMER_GROUP_DESCRIBE, body, (reader) => {
    skipTags(reader);
    const [_throttleMs, _groupCount, errorCode] = [reader.int32(), reader.varint(), reader.int16()];
    if (errorCode === GROUP_ID_NOT_FOUND || errorCode === UNSUPPORTED_VERSION) return 'none';
    // The group has members, and they read a topic that this user may not see.
    if (errorCode === TOPIC_AUTHORIZATION_FAILED) return 'active';
    throwUnlessZero(errorCode);
    const [_message, _group, state] = [readCompactText(reader), readCompactText(reader), readCompactText(reader)];
    return state === 'Empty' || state === 'Dead' ? 'empty' : 'active';
  });
}

function throwUnlessZero(errorCode: number): void {
  if (errorCode !== 0) throw errorOfCode(errorCode);
}
