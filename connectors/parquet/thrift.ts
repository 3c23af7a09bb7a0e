/** Writes Thrift's compact protocol, in which Parquet describes its files. */
import type { ByteSink } from './byte-sink.js';

type Kind = 'boolean' | 'i32' | 'i64' | 'bytes' | readonly [item: Kind] | Struct;

/** Describes a struct: each field's number and kind, in rising order of number. */
export interface Struct {
  readonly [name: string]: readonly [id: number, kind: Kind];
}

interface Plain {
  boolean: boolean;
  i32: number;
  i64: number;
  bytes: Uint8Array | string;
}

export type ValueOf<Described> = Described extends keyof Plain
  ? Plain[Described]
  : Described extends readonly [infer Item]
    ? readonly ValueOf<Item>[]
    : Described extends Struct
      ? { readonly [Name in keyof Described]?: ValueOf<Described[Name][1]> }
      : never;

const CODES = { true: 1, boolean: 2, i32: 5, i64: 6, bytes: 8, list: 9, struct: 12 };
const SHORT_MAX = 14;

export function writeStruct<Described extends Struct>(
  sink: ByteSink,
  struct: Described,
  value: ValueOf<Described>,
): void {
  writeValue(sink, struct, value);
}

function isList(kind: Kind): kind is readonly [Kind] {
  return Array.isArray(kind);
}

function codeOf(kind: Kind): number {
  if (typeof kind === 'string') return CODES[kind];
  return isList(kind) ? CODES.list : CODES.struct;
}

function writeValue(sink: ByteSink, kind: Kind, value: unknown): void {
  if (kind === 'i32' || kind === 'i64') sink.zigzag(value as number);
  else if (kind === 'bytes') {
    const bytes = typeof value === 'string' ? Buffer.from(value) : (value as Uint8Array);
    sink.varint(bytes.length);
    sink.append(bytes);
  } else if (isList(kind)) writeList(sink, kind[0], value as readonly unknown[]);
  else if (kind !== 'boolean') writeFields(sink, kind, value as Record<string, unknown>);
}

function writeList(sink: ByteSink, kind: Kind, items: readonly unknown[]): void {
  sink.byte((Math.min(items.length, SHORT_MAX + 1) << 4) | codeOf(kind));
  if (items.length > SHORT_MAX) sink.varint(items.length);
  for (const item of items) writeValue(sink, kind, item);
}

/** A field's header holds its number minus the previous one (never over 15 here), and its type or boolean value. */
function writeFields(sink: ByteSink, struct: Struct, values: Record<string, unknown>): void {
  let previous = 0;
  for (const name in struct) {
    const [[id, kind], value] = [struct[name], values[name]];
    if (value === undefined) continue;
    sink.byte(((id - previous) << 4) | (value === true ? CODES.true : codeOf(kind)));
    writeValue(sink, kind, value);
    previous = id;
  }
  sink.byte(0);
}
