/** Typed values as JSON text that the table's readers turn back into the same values. */
import { type ColumnType, parseColumnType } from '../../../schemas/column-types.js';
import { floatText } from '../../../src/columns/value-text.js';
import { decimalText } from '../../../src/integers.js';
import { FIRST_DAY, LAST_DAY, MS_PER_DAY } from '../../../src/time/calendar.js';

/** Far beyond any real number, and small enough that printing one takes no time. */
const DECIMAL_BYTES_MAX = 256;
const SCALE_MAX = 1000;

export function floatJson(value: number): string {
  return Number.isFinite(value) ? floatText(value) : `"${value}"`;
}

export function bytesJson(bytes: Uint8Array): string {
  return `"${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64')}"`;
}

/** From big-endian two's complement. */
export function decimalJson(bytes: Uint8Array, scale: number): string {
  if (bytes.length > DECIMAL_BYTES_MAX || Math.abs(scale) > SCALE_MAX) throw new RangeError('a decimal is too long');
  const unscaled = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${Buffer.from(bytes).toString('hex')}`));
  return scale < 0 ? String(unscaled * 10n ** BigInt(-scale)) : decimalText(unscaled, scale);
}

/** One too wide for a decimal column keeps its digits as text. */
export function decimalType(precision: number, scale: number): ColumnType {
  return parseColumnType(`decimal(${precision},${scale})`) ?? 'string';
}

/** `ticks` since 1970, at 10^digits a second. With no zone it is a wall-clock time, to be read in the table's. */
export function timestampJson(ticks: bigint, digits: number, zone: 'Z' | ''): string {
  const perSecond = 10n ** BigInt(digits);
  const fraction = ((ticks % perSecond) + perSecond) % perSecond;
  const text = isoText(1000 * Number((ticks - fraction) / perSecond));
  // Not a bare number, which would be read as a time in whichever unit makes it plausible.
  if (!text) return `"${ticks}e-${digits} s after 1970"`;
  return `"${text.slice(0, 19)}.${String(fraction).padStart(digits, '0')}${zone}"`;
}

export function dateJson(day: number): string {
  return `"${isoText(day * MS_PER_DAY)?.slice(0, 10) ?? `${day} days after 1970`}"`;
}

function isoText(ms: number): string | undefined {
  return ms >= FIRST_DAY * MS_PER_DAY && ms < (LAST_DAY + 1) * MS_PER_DAY ? new Date(ms).toISOString() : undefined;
}

export function timeOfDayJson(ticks: bigint, digits: number): string {
  const isInDay = ticks >= 0n && ticks < 86_400n * 10n ** BigInt(digits);
  if (!isInDay) throw new RangeError('a time of day is outside the day');
  return `"${timestampJson(ticks, digits, '').slice('"1970-01-01T'.length)}`;
}

export function uuidText(bytes: Buffer): string {
  return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
