// The envelope of every stored filter: magic, version, kind, length, body, checksum. See docs/formats/filter.md.
import { damaged, invalidInput, unsupported } from '../errors.js';
import { mix } from '../parts/hash.js';
import { ByteReader, ByteWriter } from './bytes.js';

/** "PRTF" as a little-endian word. */
const MAGIC = 0x46545250;
const VERSION = 1;
const HEADER_WORDS = 3;

/** The bytes that the header and the checksum add to a body. */
export const FRAME_BYTES = 4 * (HEADER_WORDS + 1);

const FILTER_KINDS = { key: 1, tuple: 2 } as const;
export type FilterKind = keyof typeof FILTER_KINDS;

export interface Frame {
  readonly kind: FilterKind;
  readonly body: ByteReader;
}

export function writeFrame(kind: FilterKind, writeBody: (writer: ByteWriter) => void): Uint8Array {
  const writer = new ByteWriter();
  writer.words(Uint32Array.of(MAGIC, VERSION | (FILTER_KINDS[kind] << 8), 0));
  writeBody(writer);
  writer.uint32(0);
  const words = writer.finish();
  words[2] = words.byteLength;
  words[words.length - 1] = checksum(words, words.length - 1);
  return new Uint8Array(words.buffer);
}

/** Checks the frame. The body is a view of `bytes` if they start on a 4-byte boundary, and a copy otherwise. */
export function readFrame(bytes: Uint8Array): Frame {
  if (!ArrayBuffer.isView(bytes) || bytes.BYTES_PER_ELEMENT !== 1) {
    throw invalidInput('A filter is loaded from a Uint8Array.');
  }
  if (bytes.length < FRAME_BYTES) throw damaged(`${bytes.length} bytes are too few for its header`);
  const aligned = bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
  const words = new Uint32Array(aligned.buffer, aligned.byteOffset, Math.floor(aligned.length / 4));

  if (words[0] !== MAGIC) throw damaged('it does not start with "PRTF"');
  if (words[2] !== bytes.length) throw damaged(`it has ${bytes.length} bytes and should have ${words[2]}`);
  if (words[words.length - 1] !== checksum(words, words.length - 1)) throw damaged('its checksum does not match');

  // The version is checked after the checksum, so that a flipped bit is never mistaken for a newer release.
  const version = words[1] & 0xff;
  if (version !== VERSION) throw unsupported(`version ${version} of the filter format`);
  const kindCode = words[1] >>> 8;
  const kind = (Object.keys(FILTER_KINDS) as FilterKind[]).find((name) => FILTER_KINDS[name] === kindCode);
  if (kind === undefined) throw unsupported(`filters of kind ${kindCode}`);
  return { kind, body: new ByteReader(words.subarray(HEADER_WORDS, words.length - 1)) };
}

/**
 * Hashes the first `count` words in four independent lanes, which the processor runs in parallel. Every step is
 * invertible, so damage within one word is always detected. Wider damage goes undetected once in 2^32.
 */
export function checksum(words: Uint32Array, count: number): number {
  let first = 1;
  let second = 2;
  let third = 3;
  let fourth = 4;
  let at = 0;
  for (; at + 4 <= count; at += 4) {
    first = absorb(first, words[at]);
    second = absorb(second, words[at + 1]);
    third = absorb(third, words[at + 2]);
    fourth = absorb(fourth, words[at + 3]);
  }
  for (; at < count; at++) first = absorb(first, words[at]);
  return mix(mix(mix(mix(first) ^ second) ^ third) ^ fourth) >>> 0;
}

function absorb(lane: number, word: number): number {
  const sum = (lane + Math.imul(word, 0x85ebca77)) | 0;
  return Math.imul((sum << 13) | (sum >>> 19), 0x9e3779b1);
}
