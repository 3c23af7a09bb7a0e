/** Two requests that kafkajs cannot make for us: metadata with topic ids, and a fetch whose batches stay undecoded. */
import { ByteReader } from './byte-reader.js';
import { encoded, fetchRequest, READ_COMMITTED, type Request } from './kafkajs.js';

/** The first version with topic ids. Kafka has had it since 2.8. */
export const METADATA = { apiKey: 3, apiVersion: 10, apiName: 'Metadata' };

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export interface Topic {
  readonly name: string;
  readonly errorCode: number;
  /** As Kafka's tools print it. A topic that is deleted and made again has a new one. */
  readonly id: string;
  /** For each partition, its leader's `host:port`, if it has one now. */
  readonly leaders: readonly (string | undefined)[];
}

export function metadataRequest(names: readonly string[]): Request<Topic[]> {
  const noTags = Buffer.of(0);
  const body = Buffer.concat([
    noTags,
    varint(names.length + 1),
    ...names.flatMap((name) => [Buffer.alloc(16), varint(Buffer.byteLength(name) + 1), Buffer.from(name), noTags]),
    // Create no topic, and list the rights to neither the cluster nor the topics.
    Buffer.of(0, 0, 0),
    noTags,
  ]);
  return { request: { ...METADATA, encode: async () => encoded(body) }, response: responseOf(readTopics) };
}

function readTopics(reader: ByteReader): Topic[] {
  const text = () => reader.take(Math.max(0, reader.varint() - 1)).toString();
  const skipTags = () =>
    repeat(reader.varint(), () => {
      reader.varint();
      reader.skip(reader.varint());
    });
  const list = <Item>(read: () => Item): Item[] =>
    repeat(reader.varint() - 1, () => {
      const item = read();
      skipTags();
      return item;
    });

  skipTags();
  reader.skip(4);
  const addresses = new Map(
    list(() => {
      const [node, host, port, _rack] = [reader.int32(), text(), reader.int32(), text()];
      return [node, `${host}:${port}`];
    }),
  );
  const [_cluster, _controller] = [text(), reader.int32()];
  return list(() => {
    const [errorCode, name, id, _isInternal] = [reader.int16(), text(), reader.take(16), reader.skip(1)];
    const leaders: (string | undefined)[] = [];
    list(() => {
      const [_errorCode, partition, leader, _epoch] = [reader.int16(), reader.int32(), reader.int32(), reader.int32()];
      leaders[partition] = addresses.get(leader);
      // Its replicas: all, those in sync, and those offline.
      repeat(3, () => reader.skip(4 * Math.max(0, reader.varint() - 1)));
    });
    reader.skip(4);
    return { name, errorCode, id: id.toString('base64url'), leaders };
  });
}

export interface AbortedTransaction {
  readonly producer: number;
  readonly firstOffset: number;
}

export interface Fetched extends TopicPartition {
  readonly errorCode: number;
  readonly aborted: readonly AbortedTransaction[];
  /** Record batches. The last may be cut short. */
  readonly bytes: Buffer;
}

export interface FetchLimits {
  readonly waitMs: number;
  readonly bytesMin: number;
  readonly bytesMax: number;
}

const PARTITION_BYTES_MAX = 2 ** 20;

export interface FetchReply {
  readonly errorCode: number;
  /** kafkajs looks for this name, and holds back the next request for as long. */
  readonly clientSideThrottleTime: number;
  readonly partitions: readonly Fetched[];
}

/** The broker fills its reply in the order of `wanted`, and always sends at least one whole batch if it has one. */
export function rawFetchRequest(
  wanted: readonly (TopicPartition & { readonly offset: number })[],
  { waitMs, bytesMin, bytesMax }: FetchLimits,
): Request<FetchReply> {
  const { request } = fetchRequest({
    maxWaitTime: waitMs,
    minBytes: bytesMin,
    maxBytes: bytesMax,
    isolationLevel: READ_COMMITTED,
    topics: wanted.map(({ topic, partition, offset }) => ({
      topic,
      partitions: [{ partition, fetchOffset: String(offset), maxBytes: PARTITION_BYTES_MAX }],
    })),
  });
  return { request, response: responseOf(readFetched) };
}

function readFetched(reader: ByteReader): FetchReply {
  const [clientSideThrottleTime, errorCode, _session] = [reader.int32(), reader.int16(), reader.int32()];
  const partitions = repeat(reader.int32(), () => {
    const topic = reader.take(reader.int16()).toString();
    return repeat(reader.int32(), () => {
      const [partition, errorCode, _logBounds] = [reader.int32(), reader.int16(), reader.skip(24)];
      const aborted = repeat(reader.int32(), () => ({ producer: reader.int64(), firstOffset: reader.int64() }));
      const [_preferredReplica, bytes] = [reader.int32(), reader.take(Math.max(0, reader.int32()))];
      return { topic, partition, errorCode, aborted, bytes };
    });
  });
  return { errorCode, clientSideThrottleTime, partitions: partitions.flat() };
}

function responseOf<Reply>(read: (reader: ByteReader) => Reply): Request<Reply>['response'] {
  return { decode: async (bytes) => read(new ByteReader(bytes)), parse: async (reply) => reply };
}

/** A count of -1 stands for a null list. */
function repeat<Item>(count: number, read: () => Item): Item[] {
  const items: Item[] = [];
  while (items.length < count) items.push(read());
  return items;
}

function varint(value: number): Buffer {
  return value < 0x80 ? Buffer.of(value) : Buffer.concat([Buffer.of(value | 0x80), varint(value >>> 7)]);
}
