/** Encodes and decodes the parts of Kafka's protocol, for the requests that kafkajs cannot make for us. */
import { ByteReader } from './byte-reader.js';
import { encoded, type Request } from './kafkajs.js';

export interface Api {
  readonly apiKey: number;
  readonly apiVersion: number;
  readonly apiName: string;
}

export function requestOf<Reply>(
  api: Api,
  body: readonly Buffer[],
  read: (reader: ByteReader) => Reply,
): Request<Reply> {
  return { request: { ...api, encode: async () => encoded(Buffer.concat(body)) }, response: responseOf(read) };
}

export function responseOf<Reply>(read: (reader: ByteReader) => Reply): Request<Reply>['response'] {
  return { decode: async (bytes) => read(new ByteReader(bytes)), parse: async (reply) => reply };
}

export function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

export function int64(value: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt(value));
  return bytes;
}

export function text(value: string): Buffer {
  return Buffer.concat([int32(Buffer.byteLength(value)).subarray(2), Buffer.from(value)]);
}

/** A null string reads as an empty one. */
export function readText(reader: ByteReader): string {
  return reader.take(Math.max(0, reader.int16())).toString();
}

/** Reads a reply's list of topics, each with a list of partitions, as one flat list. */
export function readPartitions<Item>(reader: ByteReader, read: (topic: string) => Item): Item[] {
  return repeat(reader.int32(), () => {
    const topic = readText(reader);
    return repeat(reader.int32(), () => read(topic));
  }).flat();
}

/** Calls `read` `count` times. Kafka's count of -1, which means a null list, gives an empty one. */
export function repeat<Item>(count: number, read: () => Item): Item[] {
  const items: Item[] = [];
  while (items.length < count) items.push(read());
  return items;
}

// Newer requests are "flexible" (KIP-482): a length is a varint that is one too high, so that 0 can mean null, and
// the header and every structure end with a list of tagged fields.

export const NO_TAGS = Buffer.of(0);

export function compactLength(length: number): Buffer {
  return varint(length + 1);
}

export function compactText(value: string): Buffer {
  return Buffer.concat([compactLength(Buffer.byteLength(value)), Buffer.from(value)]);
}

export function readCompactText(reader: ByteReader): string {
  return reader.take(Math.max(0, reader.varint() - 1)).toString();
}

/** Reads a list of structures, and skips the tagged fields after each. */
export function readCompactList<Item>(reader: ByteReader, read: () => Item): Item[] {
  return repeat(reader.varint() - 1, () => {
    const item = read();
    skipTags(reader);
    return item;
  });
}

export function skipTags(reader: ByteReader): void {
  for (let left = reader.varint(); left > 0; left--) {
    reader.varint();
    reader.skip(reader.varint());
  }
}

function varint(value: number): Buffer {
  return value < 0x80 ? Buffer.of(value) : Buffer.concat([Buffer.of(value | 0x80), varint(value >>> 7)]);
}
