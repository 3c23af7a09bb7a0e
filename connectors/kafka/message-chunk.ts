import { isUtf8 } from 'node:buffer';
import { WordView } from '../../src/columns/word-view.js';
import type { RecordSink } from '../../src/records/chunk.js';
import { JsonRecordReader } from '../../src/records/json-record.js';
import type { KafkaOrigin, MetadataPart, SourceChunk } from '../../src/source.js';
import { hasHeaders, headerBytes, keyBytes, type Message, valueBytes } from './message.js';
import { metadataWriters, timeWriter } from './metadata-columns.js';
import type { Registry } from './values/registry.js';
import { type Decoded, decodeValues } from './values/wire-format.js';

export interface ChunkOptions {
  readonly metadata: readonly MetadataPart[];
  readonly messageTime: boolean;
  readonly registry: Registry | undefined;
}

/** Makes a chunk with one record for each message. A schema registry outage throws, and makes no dead letters. */
export async function messageChunk(messages: readonly Message[], options: ChunkOptions): Promise<SourceChunk> {
  const { metadata, messageTime, registry } = options;
  const decoded = await decodeValues(messages, registry);
  const readerInto = (sink: RecordSink) => {
    const readValue = valueReader(sink);
    const writers = metadataWriters(sink, metadata);
    return (record: number) => {
      const problem = readValue(messages[record], decoded[record]);
      for (const write of writers) write(messages[record]);
      return problem;
    };
  };
  const chunk: SourceChunk = {
    count: messages.length,
    readerInto,
    raw: (record) => valueBytes(messages[record]),
    location: (record) => `partition ${messages[record].topicPartition.partition}, offset ${messages[record].offset}`,
    provenance: (record) => ({
      source: `topic ${messages[record].topicPartition.topic}`,
      kafka: originOf(messages[record], metadata),
    }),
  };
  const withOwnTimes = (records: ReadonlySet<number>, column: string): SourceChunk => ({
    ...chunk,
    readerInto(sink) {
      const [read, writeTime] = [readerInto(sink), timeWriter(sink, column)];
      return (record) => {
        const problem = read(record);
        if (records.has(record)) writeTime(messages[record]);
        return problem;
      };
    },
  });
  return messageTime ? { ...chunk, withOwnTimes } : chunk;
}

function valueReader(sink: RecordSink): (message: Message, decoded: Decoded | undefined) => string | undefined {
  const plain = new JsonRecordReader(sink);
  const words = new WordView();
  const bySchema = new Map<object, JsonRecordReader>();
  return ({ bytes, valueStart, valueEnd }, decoded) => {
    if (decoded === undefined) {
      const isText = isAscii(words.of(bytes), valueStart, valueEnd) || isUtf8(bytes.subarray(valueStart, valueEnd));
      return isText ? plain.read(bytes, valueStart, valueEnd) : 'the message is not UTF-8, so it is not JSON';
    }
    if (typeof decoded === 'string') return decoded;
    const { json, types } = decoded;
    let reader = bySchema.get(types);
    if (!reader) {
      reader = new JsonRecordReader({
        field: (name) => sink.field(name, types.has(name) ? { type: types.get(name) } : undefined),
      });
      bySchema.set(types, reader);
    }
    return reader.read(json, 0, json.length);
  };
}

/** Tests a byte range for ASCII. On a typical message this is several times quicker than `isUtf8`, so it goes first. */
function isAscii(view: DataView, start: number, end: number): boolean {
  let bits = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) bits |= view.getInt32(at, true);
  for (; at < end; at++) bits |= view.getUint8(at);
  return (bits & 0x8080_8080) === 0;
}

function originOf(message: Message, metadata: readonly MetadataPart[]): KafkaOrigin {
  const { topicPartition, offset, timeMs } = message;
  const headers = hasHeaders(message) ? headerBytes(message).toString('base64') : undefined;
  return { ...topicPartition, offset, timeMs, key: keyBytes(message)?.toString('base64'), headers, metadata };
}

/** Rebuilds the message that a dead letter was made from. */
export function messageFrom(origin: KafkaOrigin, value: Uint8Array): Message {
  const { topic, partition, offset, timeMs, key, headers } = origin;
  const keyPart = Buffer.from(key ?? '', 'base64');
  return {
    topicPartition: { topic, partition },
    offset,
    timeMs,
    bytes: Buffer.concat([keyPart, value, headers ? Buffer.from(headers, 'base64') : Buffer.of(0)]),
    keyStart: 0,
    keyLength: key === undefined ? -1 : keyPart.length,
    valueStart: keyPart.length,
    valueEnd: keyPart.length + value.length,
  };
}
