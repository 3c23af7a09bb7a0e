/** Kafka's record batches, format 2, as "Message Format" in its documentation lays them out. */
import { messageOf, ProteusError } from '../../src/errors.js';
import { ByteReader } from './byte-reader.js';
import { decompress } from './codecs.js';
import { crc32c } from './crc32c.js';
import type { Message } from './message.js';
import type { Fetched, TopicPartition } from './requests.js';
import { labelOf } from './topics.js';

/** Where each part of a batch's header starts. */
const AT = {
  length: 8,
  leaderEpoch: 12,
  format: 16,
  checksum: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  firstTime: 27,
  lastTime: 35,
  producer: 43,
  count: 57,
  records: 61,
};

const CODEC_MASK = 0x07;
const HAS_APPEND_TIME = 0x08;
const IS_TRANSACTIONAL = 0x10;
const IS_MARKER = 0x20;

export interface RecordBatch {
  readonly topicPartition: TopicPartition;
  /** The offset that the reader had reached. A batch may start before it. */
  readonly from: number;
  /** The offset to read next. Compaction may have removed the messages just before it. */
  readonly next: number;
  /** The leader epoch in which it was written. It is negative if the broker recorded none. */
  readonly epoch: number;
  /** Undefined for offsets that hold no visible message: transaction markers, aborted transactions and gaps. */
  readonly bytes?: Buffer;
}

/** Splits a fetch from `offset` into whole batches, still compressed, and hides those of aborted transactions. */
export function splitBatches({ bytes: all, aborted, topic, partition }: Fetched, offset: number): RecordBatch[] {
  const topicPartition = { topic, partition };
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<number>();
  const batches: RecordBatch[] = [];
  for (let start = 0, from = offset; start + AT.leaderEpoch <= all.length; ) {
    const end = start + AT.leaderEpoch + all.readInt32BE(start + AT.length);
    if (end > all.length) break;
    const bytes = all.subarray(start, Math.max(start, end));
    checkBatch(bytes, topicPartition, from);
    start = end;

    const next = int64At(bytes, 0) + bytes.readInt32BE(AT.lastOffsetDelta) + 1;
    const [attributes, producer] = [bytes.readInt16BE(AT.attributes), int64At(bytes, AT.producer)];
    for (let last = upcoming.at(-1); last && last.firstOffset < next; last = upcoming.at(-1)) {
      aborting.add(last.producer);
      upcoming.pop();
    }
    if (attributes & IS_MARKER) aborting.delete(producer);
    const isHidden = attributes & IS_MARKER || (attributes & IS_TRANSACTIONAL && aborting.has(producer));
    const epoch = bytes.readInt32BE(AT.leaderEpoch);
    if (next > from) batches.push({ topicPartition, from, next, epoch, bytes: isHidden ? undefined : bytes });
    from = Math.max(from, next);
  }
  return batches;
}

function checkBatch(bytes: Buffer, topicPartition: TopicPartition, offset: number): void {
  if (bytes[AT.format] < 2) {
    throw new ProteusError(
      'UNSUPPORTED',
      `Offset ${offset} in ${labelOf(topicPartition)} has a message format from before Kafka 0.11. Copy the topic to a new one, or start later with --from.`,
    );
  }
  if (bytes.length < AT.records || bytes.readInt32BE(AT.checksum) !== crc32c(bytes.subarray(AT.attributes)))
    throw damaged(topicPartition, offset, 'its checksum is wrong');
}

/** Decodes a batch's messages. It leaves out tombstones, which mean nothing to a table that is only appended to. */
export function messagesOf({ topicPartition, from, bytes }: RecordBatch): Message[] {
  try {
    return bytes ? readMessages(bytes, topicPartition, from) : [];
  } catch (error) {
    throw damaged(topicPartition, from, messageOf(error));
  }
}

function readMessages(batch: Buffer, topicPartition: TopicPartition, from: number): Message[] {
  const count = batch.readInt32BE(AT.count);
  if (count === 0) return [];
  const attributes = batch.readInt16BE(AT.attributes);
  const hasAppendTime = (attributes & HAS_APPEND_TIME) !== 0;
  const [baseOffset, baseTime] = [int64At(batch, 0), int64At(batch, hasAppendTime ? AT.lastTime : AT.firstTime)];
  const bytes = decompress(attributes & CODEC_MASK, batch.subarray(AT.records));
  const reader = new ByteReader(bytes);
  const messages: Message[] = [];
  for (let record = 0; record < count; record++) {
    const length = reader.zigzag();
    const end = reader.skip(1) + length;
    const timeDelta = reader.zigzag();
    const offset = baseOffset + reader.zigzag();
    const keyLength = reader.zigzag();
    const keyStart = reader.skip(Math.max(0, keyLength));
    const valueLength = reader.zigzag();
    const valueStart = reader.skip(Math.max(0, valueLength));
    const valueEnd = reader.at;
    reader.skip(end - valueEnd);
    if (valueLength < 0 || offset < from) continue;
    const timeMs = hasAppendTime ? baseTime : baseTime + timeDelta;
    messages.push({ topicPartition, offset, timeMs, bytes, keyStart, keyLength, valueStart, valueEnd });
  }
  return messages;
}

function int64At(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}

function damaged(topicPartition: TopicPartition, offset: number, reason: string): ProteusError {
  return new ProteusError(
    'INVALID_INPUT',
    `The batch at offset ${offset} in ${labelOf(topicPartition)} is damaged: ${reason}. Make a sound replica the leader; or delete the records up to the next batch and pass --accept-gaps.`,
  );
}
