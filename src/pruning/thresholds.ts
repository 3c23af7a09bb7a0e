/**
 * Finds where each constant of a comparison falls among the values of the subject, which is the side that reads a
 * column.
 *
 * DuckDB first casts the subject and all constants of one comparison, BETWEEN or IN to a common type, and that may
 * round: `id = 9007199254740992::DOUBLE` holds for two ids. Where rounding is possible, the thresholds are widened to
 * cover it. Where the common type orders values in another way, as in `text_column = 5`, there are no thresholds.
 */
import { DECIMAL_PRECISION_MAX } from '../../schemas/column-types.js';
import { ceilDivide, decimalText, floorDivide, powerOfTen } from '../integers.js';
import { floatRank, type Key, successor } from '../keys/key.js';
import type { Expression } from '../sql/syntax.js';
import { MICROS_PER_DAY } from '../time/calendar.js';
import type { Constant } from './constants.js';
import type { Domain, Subject, SubjectContext } from './subject.js';

/** For a constant c: the first value that may be `>= c` or `> c`, and the first that cannot be `< c` or `<= c`. */
export interface Thresholds {
  readonly atLeastFrom: Key;
  readonly aboveFrom: Key;
  readonly belowEnd: Key;
  readonly atMostEnd: Key;
}

/** One entry for each constant. It is null for NULL, with which no comparison is true. */
export type ThresholdList = readonly (Thresholds | null)[];

/** Thresholds without rounding. The constant equals `ceiling` if `isOnValue`, and else lies just below it. */
function exactly(ceiling: Key, isOnValue: boolean): Thresholds {
  const next = isOnValue ? successor(ceiling) : ceiling;
  return { atLeastFrom: ceiling, belowEnd: ceiling, aboveFrom: next, atMostEnd: next };
}

/** The thresholds of a constant that may, after rounding, compare in any way with the values from `least` to `most`. */
function approximately(least: bigint, most: bigint): Thresholds {
  return { atLeastFrom: least, aboveFrom: least, belowEnd: most + 1n, atMostEnd: most + 1n };
}

export function thresholdsOfExpressions(
  subject: Subject,
  expressions: readonly Expression[],
  context: SubjectContext,
): ThresholdList | undefined {
  const written = expressions.map((expression) => context.valueOf(expression));
  if (!written.every((constant) => constant !== undefined)) return undefined;
  const { domain } = subject;
  const literalsTakeSubjectType = written.every((constant) => leavesTypeAlone(constant, domain));
  const needsCast = (constant: Constant) => {
    if (constant.kind === 'text') return constant.isLiteral && domain.kind !== 'text' && literalsTakeSubjectType;
    // Outside UTC, only DuckDB can say which instant a wall-clock time means.
    return (
      constant.kind === 'time' && constant.type !== 'instant' && !context.isUtc && subject.sqlType === 'TIMESTAMPTZ'
    );
  };
  const cast = written.map((constant, at) =>
    needsCast(constant) ? context.valueOf(expressions[at], subject.sqlType) : constant,
  );
  return cast.every((constant) => constant !== undefined)
    ? thresholdsOfConstants(domain, cast, context.isUtc)
    : undefined;
}

/** Whether the comparison keeps the subject's own type when this constant takes part in it. */
function leavesTypeAlone(constant: Constant, domain: Domain): boolean {
  if (constant.kind === 'null' || (constant.kind === 'text' && constant.isLiteral)) return true;
  if (constant.kind !== 'time' || domain.kind !== 'time') return false;
  return domain.type === 'instant' || constant.type === 'date' || constant.type === domain.type;
}

export function thresholdsOfConstants(
  domain: Domain,
  constants: readonly Constant[],
  isUtc: boolean,
): ThresholdList | undefined {
  const rule = ruleFor(domain, constants, isUtc);
  const list = constants.map((constant) => (constant.kind === 'null' ? null : rule(constant)));
  return list.every((found) => found !== undefined) ? list : undefined;
}

type ThresholdsOf = (constant: Constant) => Thresholds | undefined;

function ruleFor(domain: Domain, group: readonly Constant[], isUtc: boolean): ThresholdsOf {
  switch (domain.kind) {
    case 'exact':
      return exactRule(domain.scale, domain.wholeDigits, group);
    case 'float':
      return floatRule;
    case 'time': {
      const mixesClocks =
        !isUtc &&
        group.some((other) => other.kind === 'time' && (other.type === 'instant') !== (domain.type === 'instant'));
      return (constant) => {
        if (constant.kind !== 'time') return undefined;
        // DuckDB may shift each side by a time zone's offset, which is less than a day.
        const slack = 2n * MICROS_PER_DAY;
        return mixesClocks
          ? approximately(constant.micros - slack, constant.micros + slack)
          : exactly(constant.micros, true);
      };
    }
    case 'boolean':
      return (constant) => (constant.kind === 'boolean' ? exactly(BigInt(constant.value), true) : undefined);
    default:
      return (constant) =>
        constant.kind === domain.kind && 'key' in constant ? exactly(constant.key, true) : undefined;
  }
}

/** DuckDB's cast from a decimal to a double can be a few steps off the nearest double. */
const FLOAT_STEPS = 4n;

const floatRule: ThresholdsOf = (constant) => {
  if (constant.kind === 'float') return exactly(floatRank(constant.value), true);
  if (constant.kind !== 'exact') return undefined;
  const value = Number(decimalText(constant.unscaled, constant.scale));
  const rank = floatRank(value);
  return constant.scale === 0 && Number.isSafeInteger(value)
    ? exactly(rank, true)
    : approximately(rank - FLOAT_STEPS, rank + FLOAT_STEPS);
};

/** A number that is larger than any value of an integer or decimal column. */
const BEYOND = 1e45;

function exactRule(scale: number, wholeDigits: number, group: readonly Constant[]): ThresholdsOf {
  let [widestScale, widestWhole, trustedBits] = [scale, wholeDigits, 0n];
  for (const constant of group) {
    if (constant.kind === 'exact')
      [widestScale, widestWhole] = [Math.max(widestScale, constant.scale), Math.max(widestWhole, constant.wholeDigits)];
    // We trust a few bits fewer than the float has, because DuckDB's casts can be off by a few steps.
    if (constant.kind === 'float' && trustedBits !== 20n) trustedBits = constant.isSingle ? 20n : 49n;
  }
  // A common decimal that would need too many digits loses decimals, or becomes a double.
  const dropsDecimals = widestScale > 0 && widestWhole + widestScale > DECIMAL_PRECISION_MAX;
  if (dropsDecimals && trustedBits === 0n) trustedBits = 49n;
  const unit = powerOfTen(scale);

  return (constant) => {
    const fraction = fractionOf(constant);
    if (!fraction) return undefined;
    const [numerator, denominator] = [fraction[0] * unit, fraction[1]];
    if (trustedBits === 0n) return exactly(ceilDivide(numerator, denominator), numerator % denominator === 0n);
    const size = numerator < 0n ? -numerator : numerator;
    const slack = size + (dropsDecimals ? (unit * denominator) << trustedBits : 0n);
    const [middle, divisor] = [numerator << trustedBits, denominator << trustedBits];
    return approximately(ceilDivide(middle - slack, divisor), floorDivide(middle + slack, divisor));
  };
}

function fractionOf(constant: Constant): [numerator: bigint, denominator: bigint] | undefined {
  if (constant.kind === 'exact') return [constant.unscaled, powerOfTen(constant.scale)];
  if (constant.kind !== 'float') return undefined;
  let value = Number.isNaN(constant.value) ? BEYOND : Math.max(-BEYOND, Math.min(BEYOND, constant.value));
  let denominator = 1n;
  for (; !Number.isInteger(value); value *= 2) denominator *= 2n;
  return [BigInt(value), denominator];
}
