// Converts the public API's keys and queries into byte strings that sort in the same order.
import { invalidInput } from '../../errors.js';
import { Bounds, compare, type Query } from '../keys/bounds.js';
import { columnOf } from '../keys/column.js';
import type { ByteColumn } from '../types.js';
import type { StringKey } from './types.js';

type Part = string | Uint8Array | bigint;

const BIGINT_BITS = 128;
const encoder = new TextEncoder();
const bigintBytes = new Uint8Array(BIGINT_BITS / 8);
const bigintView = new DataView(bigintBytes.buffer);

export function columnsOf(keys: readonly StringKey[]): ByteColumn[] {
  const rows = Array.from(keys, partsOf);
  const first = rows[0] ?? [''];
  const isLikeFirst = (part: Part, index: number) => (typeof part === 'bigint') === (typeof first[index] === 'bigint');
  const odd = rows.findIndex((row) => row.length !== first.length || !row.every(isLikeFirst));
  if (odd >= 0) throw invalidInput(`Key ${odd} differs from key 0 in its length, or in which parts are bigints.`);
  return first.map((_, part) => columnOf(rows.map((row) => bytesOf(row[part]))));
}

export function prefixQuery(prefix: StringKey): Query {
  const parts = partsOf(prefix);
  return Array.from(parts, (part, index) => {
    if (index + 1 < parts.length) return Bounds.point(bytesOf(part));
    // Drop a trailing half of a surrogate pair, as `slice` can leave. It has no UTF-8 bytes for a key to start with.
    return Bounds.prefix(bytesOf(typeof part === 'string' ? part.replace(/[\ud800-\udbff]$/, '') : part));
  });
}

/** The queries that together cover lo..hi. There is one, unless the ends differ before their last parts. */
export function rangeQueries(lo: StringKey, hi: StringKey): Query[] {
  return queriesBetween([], Array.from(partsOf(lo), bytesOf), Array.from(partsOf(hi), bytesOf));
}

/** Splits lo..hi into queries that all start with the points `equal`. An empty `lo` or `hi` sets no limit. */
function queriesBetween(equal: Query, lo: readonly Uint8Array[], hi: readonly Uint8Array[]): Query[] {
  const [first = new Uint8Array(0), last] = [lo.at(0), hi.at(0)];
  const order = lo.length > 0 && last !== undefined ? compare(first, 0, first.length, last, false) : -1;
  if (order > 0) return [];
  if (order === 0 && lo.length + hi.length > 2) {
    return queriesBetween([...equal, Bounds.point(first)], lo.slice(1), hi.slice(1));
  }
  // If an end has more parts, only some keys with its first value are in range, so that value gets its own queries.
  const from = lo.length > 1 ? Uint8Array.from([...first, 0]) : first;
  const queries: Query[] = [[...equal, hi.length === 1 ? new Bounds(from, hi[0], false) : Bounds.before(from, last)]];
  if (lo.length > 1) queries.push(...queriesBetween([...equal, Bounds.point(first)], lo.slice(1), []));
  if (hi.length > 1) queries.push(...queriesBetween([...equal, Bounds.point(hi[0])], [], hi.slice(1)));
  return queries;
}

function partsOf(key: StringKey): readonly Part[] {
  if (typeof key === 'string' || key instanceof Uint8Array) return [key];
  if (Array.isArray(key) && key.length > 0) return key;
  throw invalidInput('A key must be a string, a Uint8Array or a tuple. Keys of 64 bits come in a BigUint64Array.');
}

function bytesOf(part: Part): Uint8Array {
  if (typeof part === 'string') return utf8Of(part);
  if (part instanceof Uint8Array) return part;
  if (typeof part !== 'bigint') throw invalidInput('A part of a key must be a string, a Uint8Array or a bigint.');
  if (BigInt.asIntN(BIGINT_BITS, part) !== part) throw invalidInput(`${part} does not fit in 128 signed bits.`);
  bigintView.setBigInt64(0, part >> 64n);
  bigintView.setBigInt64(8, part);
  // With the sign bit flipped, negative numbers come first.
  bigintBytes[0] ^= 0x80;
  return bigintBytes.slice();
}

/** Encodes text as UTF-8. ASCII is copied by hand, because a call to `TextEncoder` costs more than a whole probe. */
function utf8Of(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) {
    if (text.charCodeAt(at) >= 0x80) return encoder.encode(text);
    bytes[at] = text.charCodeAt(at);
  }
  return bytes;
}
