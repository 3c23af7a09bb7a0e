import { damaged } from '../../errors.js';
import type { ByteReader, ByteWriter } from '../../format/bytes.js';
import type { Bounds } from '../keys/bounds.js';

/** A range is looked up as at most this many prefixes. For a longer one, the cut answers "maybe". */
export const PROBES_MAX = 64;
/** The longest prefix that a cut stores, which bounds the work on a huge value. */
export const PREFIX_BYTES_MAX = 1024;
export const CUT_BYTES = 4;

/** The kinds of cut. A kind is stored as its index in this list, so new ones go at the end. */
const CUT_KINDS = ['value', 'prefix', 'segments'] as const;

/**
 * A *cut* is one way to truncate keys for the hashed level. It keeps the parts before `part` whole, and of that part:
 * - `value`: all of it;
 * - `prefix`: its first `argument` bits, padded with zeros, as in the Proteus paper;
 * - `segments`: each prefix that ends in the byte `argument`, such as the folders of a path.
 */
export interface Cut {
  readonly kind: (typeof CUT_KINDS)[number];
  readonly part: number;
  readonly argument: number;
}

export function writeCut(writer: ByteWriter, { kind, part, argument }: Cut): void {
  writer.uint32(CUT_KINDS.indexOf(kind) | (part << 8) | (argument << 16));
}

export function readCut(reader: ByteReader, partCount: number): Cut {
  const word = reader.uint32();
  const cut = { kind: CUT_KINDS[word & 0xff], part: (word >>> 8) & 0xff, argument: word >>> 16 };
  if (cut.kind === undefined || cut.part >= partCount) throw damaged('a cut has an unknown kind or part');
  return cut;
}

export function describeCut({ kind, part, argument }: Cut): { name: string; detail: string } {
  const what = {
    value: 'whole values',
    prefix: `prefixes of ${argument} bits`,
    segments: `prefixes that end in ${JSON.stringify(String.fromCharCode(argument))}`,
  };
  return { name: kind, detail: `part ${part + 1}: ${what[kind]}` };
}

/**
 * The number of a prefix's leading bytes that are hashed. The rest, a *tail* of up to 32 bits, is XORed into the hash,
 * so a range probes its consecutive prefixes without hashing again.
 */
export function leadingBytesOf(prefixBits: number): number {
  return Math.max(0, ((prefixBits + 7) >>> 3) - 4);
}

/** The length of the longest prefix that ends in `separator` and that every value in the range has, or 0. */
export function lastSegmentEnd({ lo, commonBits }: Bounds, separator: number): number {
  let end = Math.min(lo.length, Math.floor(commonBits / 8), PREFIX_BYTES_MAX);
  while (end > 0 && lo[end - 1] !== separator) end--;
  return end;
}
