/** Requests for a leader's offsets. They carry its epoch, so a broker that leads in any other epoch refuses them. */
import { LIST_OFFSETS, OFFSET_FOR_LEADER_EPOCH } from './api-versions.js';
import { READ_COMMITTED, type Request } from './kafkajs.js';
import type { TopicPartition } from './requests.js';
import { int32, int64, readPartitions, requestOf, text } from './wire.js';

export interface LedPartition extends TopicPartition {
  readonly leaderEpoch: number;
}

export interface FoundOffset extends TopicPartition {
  readonly errorCode: number;
  readonly offset: number;
  readonly epoch: number;
}

const CONSUMER_REPLICA_ID = -1;

/** Finds each partition's first offset at or after a time. The offset is -1 if there is none. */
export function listOffsetsRequest(partitions: readonly LedPartition[], timeMs: number): Request<FoundOffset[]> {
  const body = [int32(CONSUMER_REPLICA_ID), Buffer.of(READ_COMMITTED), ...byTopic(partitions, int64(timeMs))];
  return requestOf(LIST_OFFSETS, body, (reader) => {
    reader.skip(4);
    return readPartitions(reader, (topic) => {
      const [partition, errorCode, _timeMs] = [reader.int32(), reader.int16(), reader.int64()];
      return { topic, partition, errorCode, offset: reader.int64(), epoch: reader.int32() };
    });
  });
}

/**
 * Finds the newest epoch in the leader's log that is no later than `epoch`, and the offset at which it ends. For an
 * epoch before all of the log's, Kafka answers with that same epoch and the start of the log.
 */
export function epochEndRequest(wanted: LedPartition, epoch: number): Request<FoundOffset[]> {
  return requestOf(OFFSET_FOR_LEADER_EPOCH, byTopic([wanted], int32(epoch)), (reader) => {
    reader.skip(4);
    return readPartitions(reader, (topic) => {
      const [errorCode, partition] = [reader.int16(), reader.int32()];
      return { topic, partition, errorCode, epoch: reader.int32(), offset: reader.int64() };
    });
  });
}

/** Encodes the partitions under their topics, each followed by the same `question`: a time or an epoch. */
function byTopic(partitions: readonly LedPartition[], question: Buffer): Buffer[] {
  const names = [...new Set(partitions.map(({ topic }) => topic))];
  const topics = names.flatMap((name) => {
    const own = partitions.filter(({ topic }) => topic === name);
    const items = own.flatMap(({ partition, leaderEpoch }) => [int32(partition), int32(leaderEpoch), question]);
    return [text(name), int32(own.length), ...items];
  });
  return [int32(names.length), ...topics];
}
