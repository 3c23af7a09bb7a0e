// Stores and probes a filter's *levels*: at most two sets of key prefixes. The first holds short prefixes. The second
// holds longer ones, and is asked only about the parts of a range that the first admits.
import { damaged, unsupported } from '../errors.js';
import type { ByteReader, ByteWriter } from '../format/bytes.js';
import {
  commonBits,
  copy,
  decrement,
  HI,
  increment,
  isLess,
  LO,
  type Range,
  toPrefixEnd,
  toPrefixStart,
} from '../keys/uint64.js';
import { LEVEL_KINDS } from './kinds.js';
import { FRACTION_STEPS, type Level, PROBES_MAX } from './level.js';

/** The bytes of the two tags that `writeLevels` adds to the levels' own bytes. */
export const STACK_BYTES = 8;

const piece: Range = new Uint32Array(4);

export function writeLevels(writer: ByteWriter, levels: readonly Level[]): void {
  for (const level of [levels.at(0), levels.at(1)]) {
    writer.uint32(level === undefined ? 0 : level.kind.code | ((level.prefixBits * FRACTION_STEPS) << 8));
    level?.write(writer);
  }
}

export function readLevels(reader: ByteReader): Level[] {
  const levels = [readLevel(reader), readLevel(reader)].filter((level) => level !== undefined);
  if (levels.length === 2 && levels[0].prefixBits >= levels[1].prefixBits) throw damaged('its levels are out of order');
  return levels;
}

function readLevel(reader: ByteReader): Level | undefined {
  const tag = reader.uint32();
  if (tag === 0) return undefined;
  const kind = LEVEL_KINDS.find(({ code }) => code === (tag & 0xff));
  if (kind === undefined) throw unsupported(`filter levels of kind ${tag & 0xff}`);
  const prefixBits = (tag >>> 8) / FRACTION_STEPS;
  if (prefixBits < 1 || prefixBits > 64 || !(Number.isInteger(prefixBits) || (kind.exact && kind.fractional))) {
    throw damaged(`a level has a prefix of ${prefixBits} bits`);
  }
  return kind.read(reader, prefixBits);
}

export function probeLevels(levels: readonly Level[], range: Range): boolean {
  if (levels.length === 0) return true;
  const first = levels[0];
  if (!first.mayContain(range)) return false;
  return levels.length === 1 || probeSecond(first, levels[1], range);
}

function probeSecond(first: Level, second: Level, range: Range): boolean {
  if (commonBits(range, 0, range, 2) >= first.prefixBits) return second.mayContain(range);
  return first.kind.exact ? probeEnds(first, second, range) : probeEachPrefix(first, second, range);
}

/**
 * Probes a range that spans several prefixes of an exact first level. A stored prefix wholly inside the range proves
 * that it holds a key, so only the two prefixes at its ends need the second level.
 */
function probeEnds(first: Level, second: Level, range: Range): boolean {
  copy(piece, LO, range, LO);
  copy(piece, HI, range, HI);
  toPrefixEnd(piece, LO, first.prefixBits);
  increment(piece, LO);
  toPrefixStart(piece, HI, first.prefixBits);
  decrement(piece, HI);
  if (!isLess(piece, HI, piece, LO) && first.mayContain(piece)) return true;

  copy(piece, LO, range, LO);
  copy(piece, HI, range, LO);
  toPrefixEnd(piece, HI, first.prefixBits);
  if (first.mayContain(piece) && second.mayContain(piece)) return true;

  copy(piece, LO, range, HI);
  copy(piece, HI, range, HI);
  toPrefixStart(piece, LO, first.prefixBits);
  return first.mayContain(piece) && second.mayContain(piece);
}

/** Probes a range under a hashed first level. Any prefix it admits may be false, so the second level checks each. */
function probeEachPrefix(first: Level, second: Level, range: Range): boolean {
  copy(piece, LO, range, LO);
  for (let probes = 0; probes < PROBES_MAX; probes++) {
    copy(piece, HI, piece, LO);
    toPrefixEnd(piece, HI, first.prefixBits);
    const isLast = !isLess(piece, HI, range, HI);
    if (isLast) copy(piece, HI, range, HI);
    if (first.mayContain(piece) && second.mayContain(piece)) return true;
    if (isLast) return false;
    copy(piece, LO, piece, HI);
    increment(piece, LO);
  }
  return true;
}
