import { ByteReader } from './byte-reader.js';
import type { TopicPartition } from './requests.js';

/** A message, as offsets into its batch. Making a Buffer for each part would cost more than decoding the JSON. */
export interface Message {
  readonly topicPartition: TopicPartition;
  readonly offset: number;
  /** The message's timestamp, or a negative number if it has none. */
  readonly timeMs: number;
  readonly bytes: Buffer;
  readonly keyStart: number;
  /** The length is negative if the message has no key. */
  readonly keyLength: number;
  readonly valueStart: number;
  /** The end of the value, which is where the headers start. */
  readonly valueEnd: number;
}

export function valueBytes({ bytes, valueStart, valueEnd }: Message): Buffer {
  return bytes.subarray(valueStart, valueEnd);
}

export function keyBytes({ bytes, keyStart, keyLength }: Message): Buffer | undefined {
  return keyLength < 0 ? undefined : bytes.subarray(keyStart, keyStart + keyLength);
}

export type Header = readonly [name: string, value: Buffer | undefined];

export function hasHeaders({ bytes, valueEnd }: Message): boolean {
  return bytes[valueEnd] !== 0;
}

/** Returns the headers in their order. A name may repeat. */
export function headersOf({ bytes, valueEnd }: Message): Header[] {
  const reader = new ByteReader(bytes, valueEnd);
  const headers: Header[] = [];
  for (let left = reader.zigzag(); left > 0; left--) {
    const name = reader.take(reader.zigzag()).toString();
    const length = reader.zigzag();
    headers.push([name, length < 0 ? undefined : reader.take(length)]);
  }
  return headers;
}

/** Returns the headers still encoded: their count, then each name and value. */
export function headerBytes({ bytes, valueEnd }: Message): Buffer {
  const reader = new ByteReader(bytes, valueEnd);
  for (let left = 2 * reader.zigzag(); left > 0; left--) reader.skip(Math.max(0, reader.zigzag()));
  return bytes.subarray(valueEnd, reader.at);
}
