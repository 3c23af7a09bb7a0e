/**
 * The side of a comparison that reads a column: the column itself, or an order-preserving function of a time.
 *
 * | Expression                                     | For f(t) in [lo, end), t lies in                  |
 * |------------------------------------------------|---------------------------------------------------|
 * | `t::DATE`, `date(t)`, `date_trunc(unit, t)`    | both ends rounded up to the unit                  |
 * | `time_bucket(width, t)`                        | [lo, end + width)                                 |
 * | `t + interval`, `t - interval` (no months)     | both ends moved back                              |
 * | `t::TIMESTAMP`, `t AT TIME ZONE zone`          | the same                                          |
 * | `year(t)`, `extract(year FROM t)`              | from the first day of one year to that of another |
 * | `epoch(t)`, `epoch_ms(t)`, `epoch_us(t)`       | the same, give or take a unit                     |
 *
 * Outside UTC each step between an instant and the wall clock widens the range by a day, which is more than any
 * zone's offset. That needs no table of zones, so it cannot disagree with DuckDB's.
 */
import type { ColumnType } from '../../schemas/column-types.js';
import { ceilDivide, clamp } from '../integers.js';
import { floatOfRank, floatRank } from '../keys/key.js';
import { type Expression, plainCallName } from '../sql/syntax.js';
import { CALENDAR_UNITS, type CalendarUnit, epochDay, MICROS_PER_DAY, unitAround } from '../time/calendar.js';
import { sqlType, typeInfo } from '../types/types.js';
import { type Constant, plainTypeSql, type TimeType, WHOLE_DIGITS } from './constants.js';

export type Domain =
  | { readonly kind: 'exact'; readonly scale: number; readonly wholeDigits: number }
  /** Times are compared in microseconds, and so are dates. */
  | { readonly kind: 'time'; readonly type: TimeType }
  | { readonly kind: 'float' | 'text' | 'blob' | 'boolean' | 'json' };

/**
 * Inverts a function: given one end of a range of its results, returns that end of a range that holds all their inputs.
 */
type Preimage = (value: bigint, side: 'lo' | 'end') => bigint;

export interface Subject {
  readonly column: number;
  readonly domain: Domain;
  /** What a text literal is cast to when compared with it. */
  readonly sqlType: string;
  readonly isBareColumn: boolean;
  readonly preimage: Preimage;
}

export interface SubjectContext {
  readonly isUtc: boolean;
  columnOf(names: readonly string[]): { column: number; type: ColumnType } | undefined;
  valueOf(expression: Expression, castTo?: string): Constant | undefined;
}

const TIME_SQL: Record<TimeType, string> = { date: 'DATE', timestamp: 'TIMESTAMP', instant: 'TIMESTAMPTZ' };
const TIME_TYPES: readonly TimeType[] = ['date', 'timestamp', 'instant'];
/** A count of seconds beyond any time that a column holds. */
const FAR_OFF_RANK = floatRank(1e12);
const same: Preimage = (value) => value;

export function subjectOf(expression: Expression, context: SubjectContext): Subject | undefined {
  if (expression.class === 'COLUMN_REF') {
    const found = context.columnOf(expression.column_names);
    return found && bareColumn(found.column, found.type);
  }
  if (expression.class === 'CAST') {
    const inner = subjectOf(expression.child, context);
    const type = plainTypeSql(expression.cast_type);
    if (inner?.sqlType === type) return inner;
    const timeType = TIME_TYPES.find((candidate) => TIME_SQL[candidate] === type);
    return inner && timeType && castTime(inner, timeType, context.isUtc);
  }
  const name = plainCallName(expression);
  return name && expression.class === 'FUNCTION' ? called(name, expression.children, context) : undefined;
}

function bareColumn(column: number, type: ColumnType): Subject {
  const preimage: Preimage = typeInfo(type).timeUnit === 'day' ? (micros) => ceilDivide(micros, MICROS_PER_DAY) : same;
  return { column, domain: domainOfType(type), sqlType: sqlType(type), isBareColumn: true, preimage };
}

function domainOfType(type: ColumnType): Domain {
  const { family: kind, sql, precision, scale, timeUnit } = typeInfo(type);
  if (kind === 'exact') return { kind, scale, wholeDigits: WHOLE_DIGITS[sql] ?? precision - scale };
  return kind === 'time' ? { kind, type: timeUnit === 'day' ? 'date' : 'instant' } : { kind };
}

function called(name: string, parameters: readonly Expression[], context: SubjectContext): Subject | undefined {
  const at = parameters.length === 2 && name !== '+' && name !== '-' ? 1 : 0;
  const inner = parameters.length === 1 || parameters.length === 2 ? subjectOf(parameters[at], context) : undefined;
  if (inner?.domain.kind !== 'time') return undefined;
  const { isUtc } = context;
  if (parameters.length === 1) return name === 'date' ? castTime(inner, 'date', isUtc) : counted(inner, name, isUtc);

  const other = context.valueOf(parameters[1 - at]);
  const type = inner.domain.type === 'date' ? 'timestamp' : inner.domain.type;
  if (other?.kind === 'text') {
    const word = other.key.toLowerCase().replace(/s$/, '');
    if (name === 'date_part' || name === 'datepart')
      return word === 'year' || word === 'epoch' ? counted(inner, word, isUtc) : undefined;
    if (name === 'timezone' && inner.domain.type !== 'date')
      return castTime(inner, type === 'instant' ? 'timestamp' : 'instant', other.key === 'UTC');
    const unit = CALENDAR_UNITS.find((candidate) => candidate === word);
    if ((name === 'date_trunc' || name === 'datetrunc') && unit)
      return onWallClock(inner, type, roundedUp(unit), isUtc);
  }
  if (other?.kind !== 'interval') return undefined;
  const length = BigInt(other.months * 31 + other.days) * MICROS_PER_DAY + other.micros;
  if (name === 'time_bucket' && inner.domain.type !== 'date' && length > 0n) {
    return onWallClock(inner, type, (value, side) => (side === 'end' ? value + length : value), isUtc);
  }
  if ((name !== '+' && name !== '-') || other.months !== 0) return undefined;
  return onWallClock(inner, type, (value) => (name === '+' ? value - length : value + length), isUtc);
}

function castTime(inner: Subject, type: TimeType, isUtc: boolean): Subject | undefined {
  if (inner.domain.kind !== 'time') return undefined;
  return onWallClock(inner, type, type === 'date' ? roundedUp('day') : same, isUtc);
}

/** Wraps a subject in a function that maps a wall-clock time to a time. */
function onWallClock(inner: Subject, type: TimeType, preimage: Preimage, isUtc: boolean): Subject {
  const fromResult = type === 'instant' && !isUtc ? widened(MICROS_PER_DAY) : same;
  const toInner = toOwnClock(inner, isUtc);
  return wrapped(inner, { kind: 'time', type }, TIME_SQL[type], (value, side) =>
    toInner(preimage(fromResult(value, side), side), side),
  );
}

function toOwnClock({ domain }: Subject, isUtc: boolean): Preimage {
  return domain.kind === 'time' && domain.type === 'instant' && !isUtc ? widened(MICROS_PER_DAY) : same;
}

/** Wraps a subject in a function that maps a time to a number, such as `year`. */
function counted(inner: Subject, name: string, isUtc: boolean): Subject | undefined {
  const whole: Domain = { kind: 'exact', scale: 0, wholeDigits: 19 };
  if (name === 'year') {
    const toInner = toOwnClock(inner, isUtc);
    const firstDay = (year: bigint) => BigInt(epochDay(Number(clamp(year, -400_000n, 400_000n)), 1, 1));
    return wrapped(inner, whole, 'BIGINT', (year, side) => toInner(firstDay(year) * MICROS_PER_DAY, side));
  }
  if (name === 'epoch') {
    const slack = widened(1_000_000n);
    return wrapped(inner, { kind: 'float' }, 'DOUBLE', (rank, side) => {
      const seconds = floatOfRank(clamp(rank, -FAR_OFF_RANK, FAR_OFF_RANK));
      return slack(BigInt(Math.round(seconds * 1e6)), side);
    });
  }
  if (name === 'epoch_ms') return wrapped(inner, whole, 'BIGINT', (ms, side) => widened(1000n)(ms * 1000n, side));
  return name === 'epoch_us' ? wrapped(inner, whole, 'BIGINT', same) : undefined;
}

function wrapped(inner: Subject, domain: Domain, type: string, preimage: Preimage): Subject {
  return {
    column: inner.column,
    domain,
    sqlType: type,
    isBareColumn: false,
    preimage: (value, side) => inner.preimage(preimage(value, side), side),
  };
}

function widened(slack: bigint): Preimage {
  return (value, side) => (side === 'lo' ? value - slack : value + slack);
}

/** Inverts truncation to a unit, by rounding up. A time far outside the years 1 to 9999 is only widened by a year. */
function roundedUp(unit: CalendarUnit): Preimage {
  const [least, most] = typeInfo('timestamp').domain;
  return (micros, side) => {
    if (micros < 2n * least || micros > 2n * most) return widened(366n * MICROS_PER_DAY)(micros, side);
    const ms = Number(ceilDivide(micros, 1000n));
    const [start, end] = unitAround(unit, ms);
    return BigInt(start === ms ? start : end) * 1000n;
  };
}
