import { WordView } from '../columns/word-view.js';
import { epochDay, isRealDate, SECONDS_PER_DAY } from '../time/calendar.js';
import { Byte, isDigit } from './cell.js';

/** The parts of a parsed time. One object is filled again for each value, so that reading allocates nothing. */
export class WrittenTime {
  /** The wall-clock time, in seconds since 1970. */
  seconds = 0;
  /** The fraction of the second. Digits past the sixth are dropped. */
  micros = 0;
  /** Seconds east of UTC; NaN if the text states no zone. */
  offset = Number.NaN;
  hasClock = false;
  readonly minutes = new MinuteReader();
}

/** Reads two digits. For other bytes it returns 10,000, which fails the range check of any part of a time. */
function pairAt(bytes: Buffer, at: number): number {
  const tens = bytes[at];
  const ones = bytes[at + 1];
  return isDigit(tens) && isDigit(ones) ? (tens - Byte.Zero) * 10 + ones - Byte.Zero : 10_000;
}

const LETTER_T = 0x54;
const LETTER_Z = 0x5a;

/** Reads a time up to its minute, as in 2026-03-01T10:00. It caches the last result, which most events share. */
class MinuteReader {
  private readonly text = new WordView();
  private readonly words = new Int32Array(4);
  private seconds = Number.NaN;

  /** Returns seconds since 1970, or NaN if the text is not such a time. */
  read(bytes: Buffer, start: number): number {
    const { words } = this;
    const view = this.text.of(bytes);
    let difference = 0;
    for (let word = 0; word < 4; word++) {
      const next = view.getInt32(start + 4 * word, true);
      difference |= next ^ words[word];
      words[word] = next;
    }
    if (difference !== 0) this.seconds = minuteAt(bytes, start);
    return this.seconds;
  }
}

function minuteAt(bytes: Buffer, start: number): number {
  const isParted =
    bytes[start + 4] === Byte.Minus && bytes[start + 7] === Byte.Minus && bytes[start + 13] === Byte.Colon;
  if (!isParted || (bytes[start + 10] !== LETTER_T && bytes[start + 10] !== Byte.Space)) return Number.NaN;
  const year = pairAt(bytes, start) * 100 + pairAt(bytes, start + 2);
  const month = pairAt(bytes, start + 5);
  const day = pairAt(bytes, start + 8);
  const hour = pairAt(bytes, start + 11);
  const minute = pairAt(bytes, start + 14);
  if (year > 9999 || hour > 23 || minute > 59 || !isRealDate(year, month, day)) return Number.NaN;
  return epochDay(year, month, day) * SECONDS_PER_DAY + hour * 3600 + minute * 60;
}

/** Parses 2026-03-01T10:00:00[.123456][Z|+02[[:]00]] into `time`. Returns the offset after it, or -1. */
export function scanIsoTime(bytes: Buffer, start: number, end: number, time: WrittenTime): number {
  if (end - start < 19 || bytes[start + 16] !== Byte.Colon) return -1;
  const minute = time.minutes.read(bytes, start);
  const second = pairAt(bytes, start + 17);
  if (second > 59 || Number.isNaN(minute)) return -1;

  let at = start + 19;
  let micros = 0;
  if (at + 1 < end && bytes[at] === Byte.Dot && isDigit(bytes[at + 1])) {
    let digitCount = 0;
    for (at++; at < end && isDigit(bytes[at]); at++, digitCount++) {
      if (digitCount < 6) micros = micros * 10 + bytes[at] - Byte.Zero;
    }
    for (; digitCount < 6; digitCount++) micros *= 10;
  }
  time.seconds = minute + second;
  time.micros = micros;
  time.hasClock = true;
  return scanOffset(bytes, at, end, time);
}

function scanOffset(bytes: Buffer, at: number, end: number, time: WrittenTime): number {
  const sign = at < end ? bytes[at] : 0;
  time.offset = sign === LETTER_Z ? 0 : Number.NaN;
  if (sign !== Byte.Plus && sign !== Byte.Minus) return sign === LETTER_Z ? at + 1 : at;
  if (at + 3 > end) return -1;
  const minutesAt = at + 3 < end && bytes[at + 3] === Byte.Colon ? at + 4 : at + 3;
  const hasMinutes = minutesAt + 2 <= end && isDigit(bytes[minutesAt]);
  const hours = pairAt(bytes, at + 1);
  const minutes = hasMinutes ? pairAt(bytes, minutesAt) : 0;
  if (hours > 23 || minutes > 59) return -1;
  const seconds = hours * 3600 + minutes * 60;
  time.offset = sign === Byte.Plus ? seconds : -seconds;
  return hasMinutes ? minutesAt + 2 : at + 3;
}
