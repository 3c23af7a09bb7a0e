import { floorDivide } from '../integers.js';
import { MS_PER_DAY } from './calendar.js';
import { UTC, type Zone } from './zone.js';

/** JavaScript dates end 100 million days from 1970. Anything further out is printed as "infinity" or "-infinity". */
const DAYS_MAX = 99_999_998;

export function dateText(days: number): string {
  if (Math.abs(days) > DAYS_MAX) return days > 0 ? 'infinity' : '-infinity';
  return new Date(days * MS_PER_DAY).toISOString().slice(0, -'T00:00:00.000Z'.length);
}

/** Prints ISO 8601, with three or six decimals where they are needed. If `zone` is null, it prints no offset. */
export function timestampText(micros: bigint, zone: Zone | null = UTC): string {
  const seconds = Number(floorDivide(micros, 1_000_000n));
  if (Math.abs(seconds * 1000) > DAYS_MAX * MS_PER_DAY) return seconds > 0 ? 'infinity' : '-infinity';
  const offset = zone?.offsetAt(seconds) ?? 0;
  const clock = new Date((seconds + offset) * 1000).toISOString().slice(0, -'.000Z'.length);
  const fraction = `.${String(micros - BigInt(seconds) * 1_000_000n).padStart(6, '0')}`.replace(/(\.000)?000$/, '');
  return clock + fraction + (zone ? offsetText(offset) : '');
}

function offsetText(seconds: number): string {
  if (seconds === 0) return 'Z';
  const clock = new Date(Math.abs(seconds) * 1000).toISOString().slice(11, 19).replace(/:00$/, '');
  return (seconds > 0 ? '+' : '-') + clock;
}
