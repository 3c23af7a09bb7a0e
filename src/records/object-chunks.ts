import { floatText } from '../columns/value-text.js';
import { CHUNK_BYTES, type Chunk, type RecordSink } from './chunk.js';
import { frameLines } from './framing.js';
import { jsonSyntax, textChunk } from './text-chunk.js';

/**
 * Turns JavaScript objects into chunks. It writes them as JSON text first, so that one set of rules reads every input
 * and a dead letter has bytes to keep.
 */
export async function* objectChunks(rows: Iterable<unknown> | AsyncIterable<unknown>): AsyncGenerator<Chunk> {
  let lines: string[] = [];
  let length = 0;
  let rowsBefore = 0;
  const binaryFields = new Set<string>();
  const add = (row: unknown): boolean => {
    const line = jsonText(row, [], binaryFields);
    lines.push(line);
    length += line.length;
    return length >= CHUNK_BYTES;
  };
  const take = (): Chunk => {
    const chunk = linesChunk(lines, rowsBefore, binaryFields);
    rowsBefore += lines.length;
    [lines, length] = [[], 0];
    return chunk;
  };
  if (Symbol.iterator in rows) {
    for (const row of rows) if (add(row)) yield take();
  } else {
    for await (const row of rows) if (add(row)) yield take();
  }
  if (lines.length > 0) yield take();
}

function linesChunk(lines: readonly string[], rowsBefore: number, binaryFields: ReadonlySet<string>): Chunk {
  const bytes = Buffer.from(lines.join('\n'));
  const syntax = (sink: RecordSink) =>
    jsonSyntax({ field: (name) => sink.field(name, binaryFields.has(name) ? { type: 'binary' } : undefined) });
  return textChunk(bytes, frameLines(bytes, true), syntax, (record) => `row ${rowsBefore + record + 1}`);
}

/** Like `JSON.stringify`, but it also writes bigints, NaN, the infinities, -0, bytes, errors and collections. */
function jsonText(value: unknown, parents: object[], binaryFields: Set<string>): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'number') return Number.isFinite(value) ? floatText(value) : `"${value}"`;
  if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (typeof value !== 'object' || value === null) return 'null';
  if (value instanceof Date) return `"${Number.isNaN(value.getTime()) ? value : value.toISOString()}"`;
  if (value instanceof Uint8Array) return `"${Buffer.from(value).toString('base64')}"`;
  if (value instanceof ArrayBuffer) return jsonText(new Uint8Array(value), parents, binaryFields);
  if (value instanceof RegExp) return JSON.stringify(String(value));
  // This text is not valid JSON, so the row becomes a dead letter.
  if (parents.includes(value)) return '<circular>';

  parents.push(value);
  const text = containerText(value, parents, binaryFields);
  parents.pop();
  return text;
}

function containerText(value: object, parents: object[], binaryFields: Set<string>): string {
  if ('toJSON' in value && typeof value.toJSON === 'function') return jsonText(value.toJSON(), parents, binaryFields);
  if (!(value instanceof Map) && Symbol.iterator in value)
    return `[${Array.from(value as Iterable<unknown>, (item) => jsonText(item, parents, binaryFields))}]`;
  let members = '';
  const own =
    value instanceof Error ? { ...value, name: value.name, message: value.message, stack: value.stack } : value;
  for (const [key, member] of own instanceof Map ? own : Object.entries(own)) {
    if (member === undefined) continue;
    if (member instanceof Uint8Array && parents.length === 1) binaryFields.add(key);
    members += `,${JSON.stringify(String(key))}:${jsonText(member, parents, binaryFields)}`;
  }
  return `{${members.slice(1)}}`;
}
