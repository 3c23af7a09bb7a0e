/** The parts of a message, other than its value, that can become columns. */
import { isUtf8 } from 'node:buffer';
import type { ColumnSpec } from '../../schemas/column-types.js';
import type { RecordSink } from '../../src/records/chunk.js';
import type { MetadataPart } from '../../src/source.js';
import { Cell } from '../../src/values/cell.js';
import { hasHeaders, headersOf, keyBytes, type Message } from './message.js';

interface MetadataColumn extends ColumnSpec {
  readonly kind: Cell;
  /** Returns the column's value for a message, or undefined for NULL. */
  readonly read: (message: Message) => string | Buffer | undefined;
}

/** Returns the key if it is UTF-8 and `isText`, or neither. So each key fills only one of the two key columns. */
function keyIf(message: Message, isText: boolean): Buffer | undefined {
  const key = keyBytes(message);
  return key && isUtf8(key) === isText ? key : undefined;
}

const binaryKeyText = (message: Message) => keyIf(message, false)?.toString('base64');
const partitionText = ({ topicPartition }: Message) => `${topicPartition.partition}`;

const COLUMNS: Record<MetadataPart, readonly MetadataColumn[]> = {
  key: [
    { name: 'kafka_key', type: 'string', kind: Cell.Text, read: (message) => keyIf(message, true) },
    { name: 'kafka_key_bytes', type: 'binary', kind: Cell.Text, read: binaryKeyText },
  ],
  headers: [{ name: 'kafka_headers', type: 'json', kind: Cell.Nested, read: headersJson }],
  topic: [{ name: 'kafka_topic', type: 'string', kind: Cell.Text, read: (each) => each.topicPartition.topic }],
  partition: [{ name: 'kafka_partition', type: 'int32', kind: Cell.Number, read: partitionText }],
  offset: [{ name: 'kafka_offset', type: 'int64', kind: Cell.Number, read: ({ offset }) => `${offset}` }],
  time: [{ name: 'kafka_time', type: 'timestamp', kind: Cell.Text, read: timeText }],
};

export function metadataColumns(parts: readonly MetadataPart[]): ColumnSpec[] {
  return parts.flatMap((part) => COLUMNS[part]).map(({ name, type }) => ({ name, type }));
}

export type MessageWriter = (message: Message) => void;

export function metadataWriters(sink: RecordSink, parts: readonly MetadataPart[]): MessageWriter[] {
  return parts.flatMap((part) => COLUMNS[part]).map((column) => writerOf(sink, column));
}

/** Puts the message's own time in a column of any name. */
export function timeWriter(sink: RecordSink, name: string): MessageWriter {
  return writerOf(sink, { ...COLUMNS.time[0], name });
}

function writerOf(sink: RecordSink, { name, type, kind, read }: MetadataColumn): MessageWriter {
  const field = sink.field(name, { type });
  return (message) => {
    const value = read(message);
    if (value === undefined) return;
    const bytes = typeof value === 'string' ? Buffer.from(value) : value;
    field.put(kind, bytes, 0, bytes.length);
  };
}

/** Gives the time as text, since a number would be read in the table's `timeUnit`. One out of range fails later. */
function timeText({ timeMs }: Message): string | undefined {
  if (timeMs < 0) return undefined;
  return new Date(timeMs).toJSON() ?? `${timeMs} ms`;
}

function headersJson(message: Message): string | undefined {
  if (!hasHeaders(message)) return undefined;
  const byName = new Map<string, unknown[]>();
  for (const [name, bytes] of headersOf(message)) {
    const value = bytes && (isUtf8(bytes) ? bytes.toString() : { base64: bytes.toString('base64') });
    byName.set(name, [...(byName.get(name) ?? []), value ?? null]);
  }
  return JSON.stringify(Object.fromEntries([...byName].map(([name, all]) => [name, all.length > 1 ? all : all[0]])));
}
