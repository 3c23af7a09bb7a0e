/** The proleptic Gregorian calendar in UTC, which is DuckDB's and JavaScript's. */

export const SECONDS_PER_DAY = 86_400;
export const MS_PER_DAY = 86_400_000;
export const MICROS_PER_DAY = 86_400_000_000n;

/** Stored times lie in the years 1 to 9999, the span that every Delta reader handles. */
export const FIRST_DAY = -719_162;
export const LAST_DAY = 2_932_896;

export const CALENDAR_UNITS = ['second', 'minute', 'hour', 'day', 'week', 'month', 'quarter', 'year'] as const;
export type CalendarUnit = (typeof CALENDAR_UNITS)[number];

const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const UNIT_MS = { second: 1000, minute: 60_000, hour: 3_600_000, day: MS_PER_DAY, week: 7 * MS_PER_DAY };
const UNIT_MONTHS = { month: 1, quarter: 3, year: 12 };
const FIRST_MONDAY_MS = 4 * MS_PER_DAY;

function isLeapYear(year: number): boolean {
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
}

export function isRealDate(year: number, month: number, day: number): boolean {
  if (year < 1 || month < 1 || month > 12 || day < 1) return false;
  return day <= DAYS_BEFORE_MONTH[month] - DAYS_BEFORE_MONTH[month - 1] + (month === 2 && isLeapYear(year) ? 1 : 0);
}

/** Days since 1970-01-01. Months count from 1. */
export function epochDay(year: number, month: number, day: number): number {
  const past = year - 1;
  const leapDays = Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400);
  const thisYear = DAYS_BEFORE_MONTH[month - 1] + (month > 2 && isLeapYear(year) ? 1 : 0) + day - 1;
  return FIRST_DAY + 365 * past + leapDays + thisYear;
}

/** The unit that holds a time: its first millisecond, and the first of the next. Weeks start on Monday. */
export function unitAround(unit: CalendarUnit, ms: number): [startMs: number, endMs: number] {
  if (unit === 'month' || unit === 'quarter' || unit === 'year') {
    const date = new Date(ms);
    const step = UNIT_MONTHS[unit];
    const first = Math.floor((date.getUTCFullYear() * 12 + date.getUTCMonth()) / step) * step;
    return [monthStartMs(first), monthStartMs(first + step)];
  }
  const origin = unit === 'week' ? FIRST_MONDAY_MS : 0;
  const start = Math.floor((ms - origin) / UNIT_MS[unit]) * UNIT_MS[unit] + origin;
  return [start, start + UNIT_MS[unit]];
}

function monthStartMs(months: number): number {
  const year = Math.floor(months / 12);
  return epochDay(year, months - year * 12 + 1, 1) * MS_PER_DAY;
}
