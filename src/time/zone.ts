import { SECONDS_PER_DAY } from './calendar.js';

const CACHED_DAYS_MAX = 100_000;

/** Converts between instants and a zone's wall-clock times, both in seconds since 1970. */
export interface Zone {
  readonly name: string;
  /** Seconds east of UTC at an instant. */
  offsetAt(instant: number): number;
  /** As in DuckDB, a wall-clock time that occurs twice means the later instant, and a skipped one moves forward. */
  toInstant(wallClock: number): number;
}

export const UTC: Zone = { name: 'UTC', offsetAt: () => 0, toInstant: (wallClock) => wallClock };

const zones = new Map([['UTC', UTC]]);

export function zoneNamed(name: string): Zone {
  const zone = zones.get(name) ?? createZone(name);
  zones.set(name, zone);
  return zone;
}

function createZone(name: string): Zone {
  const lookUp = offsetFinder(name);
  const atMidnight = new Map<number, number>();
  const dayOffset = (day: number): number => {
    if (atMidnight.size > CACHED_DAYS_MAX) atMidnight.clear();
    const offset = atMidnight.get(day) ?? lookUp(day * SECONDS_PER_DAY);
    atMidnight.set(day, offset);
    return offset;
  };
  const offsetAt = (instant: number): number => {
    const day = Math.floor(instant / SECONDS_PER_DAY);
    const offset = dayOffset(day);
    return offset === dayOffset(day + 1) ? offset : lookUp(instant);
  };
  const toInstant = (wallClock: number): number => {
    const day = Math.floor(wallClock / SECONDS_PER_DAY);
    const [before, after] = [dayOffset(day - 1), dayOffset(day + 2)];
    return wallClock - (before === after || offsetAt(wallClock - after) === after ? after : before);
  };
  return { name, offsetAt, toInstant };
}

function offsetFinder(timeZone: string): (instant: number) => number {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset', year: 'numeric' });
  return (instant) => {
    const parts = /GMT([+\-−])(\d\d):(\d\d)(?::(\d\d))?/.exec(format.format(instant * 1000));
    if (!parts) return 0;
    const seconds = Number(parts[2]) * 3600 + Number(parts[3]) * 60 + Number(parts[4] ?? 0);
    return parts[1] === '+' ? seconds : -seconds;
  };
}
