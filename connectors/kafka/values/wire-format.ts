/**
 * Confluent's wire format. A value starts with a zero byte and a schema's number; or a header holds that, or a one and
 * a schema's GUID. No JSON starts with a zero, so one topic can mix these with plain JSON.
 */
import { messageOf } from '../../../src/errors.js';
import { ByteReader } from '../byte-reader.js';
import { hasHeaders, headersOf, type Message, valueBytes } from '../message.js';
import { uuidText } from './json-text.js';
import type { Registry } from './registry.js';
import type { JsonValue, Schema } from './schema.js';

/** A value as JSON, or why it cannot be. */
export type Decoded = JsonValue | string;

const SCHEMA_HEADER = '__value_schema_id';
const NUMBER_FRAMING_BYTES = 5;
const GUID_FRAMING_BYTES = 17;

interface Framed {
  readonly id: number | string;
  readonly framing: ByteReader;
  readonly value: ByteReader;
}

/** Holds nothing for the messages that name no schema. */
export async function decodeValues(
  messages: readonly Message[],
  registry: Registry | undefined,
): Promise<readonly (Decoded | undefined)[]> {
  const decoded: (Decoded | undefined)[] = [];
  const schemas = new Map<Framed['id'], Schema | string>();
  for (let record = 0; record < messages.length; record++) {
    const framed = framingOf(messages[record], registry !== undefined);
    if (!framed) continue;
    const { id } = framed;
    const schema =
      schemas.get(id) ??
      (await registry?.schema(id)) ??
      `the message names schema ${id}; give its registry with --registry`;
    schemas.set(id, schema);
    decoded[record] = typeof schema === 'string' ? schema : decodeValue(framed, schema);
  }
  return decoded;
}

function framingOf(message: Message, readsHeaders: boolean): Framed | undefined {
  const header =
    readsHeaders && hasHeaders(message)
      ? headersOf(message).findLast(([name]) => name === SCHEMA_HEADER)?.[1]
      : undefined;
  if (!header && message.bytes[message.valueStart] !== 0) return undefined;
  const value = new ByteReader(valueBytes(message));
  const framing = header ? new ByteReader(header) : value;
  const hasGuid = framing.bytes[0] === 1;
  if (framing.remaining < (hasGuid ? GUID_FRAMING_BYTES : NUMBER_FRAMING_BYTES)) return undefined;
  framing.skip(1);
  const id = hasGuid ? uuidText(framing.take(16)) : framing.int32();
  return { id, framing, value };
}

function decodeValue({ id, framing, value }: Framed, schema: Schema): Decoded {
  try {
    return schema.read(value, framing);
  } catch (error) {
    return `the message does not fit its schema, ${id}: ${messageOf(error)}`;
  }
}
