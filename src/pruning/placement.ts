/**
 * Places constants among a subject's values, as DuckDB compares them.
 *
 * DuckDB first casts the subject and all constants of one comparison, BETWEEN or IN to a common type, and that may
 * round: `id = 9007199254740992::DOUBLE` holds for two ids. Where rounding is possible a constant's place is widened
 * to cover it. Where the common type orders values in another way, as in `text_column = 5`, there is no place.
 */
import { DECIMAL_PRECISION_MAX } from '../../schemas/column-types.js';
import { ceilDivide, decimalText, floorDivide, powerOfTen } from '../integers.js';
import { floatRank, type Key, successor } from '../keys/key.js';
import type { Expression } from '../sql/syntax.js';
import { MICROS_PER_DAY } from '../time/calendar.js';
import type { Constant } from './constants.js';
import type { Domain, Subject, SubjectContext } from './subject.js';

/** For each comparison with a constant c, the limit of the values that may pass it. Ends are excluded. */
export interface Place {
  readonly atLeastFrom: Key;
  readonly aboveFrom: Key;
  readonly belowEnd: Key;
  readonly atMostEnd: Key;
}

/** One for each constant; null for NULL, which no comparison passes. */
export type Places = readonly (Place | null)[];

/** For a constant that lies exactly on a value, or between `ceiling - 1` and `ceiling`. */
function exactly(ceiling: Key, isOnValue: boolean): Place {
  const next = isOnValue ? successor(ceiling) : ceiling;
  return { atLeastFrom: ceiling, belowEnd: ceiling, aboveFrom: next, atMostEnd: next };
}

/** For a constant that any value from `least` to `most` may equal, or lie on either side of. */
function somewhere(least: bigint, most: bigint): Place {
  return { atLeastFrom: least, aboveFrom: least, belowEnd: most + 1n, atMostEnd: most + 1n };
}

export function placeExpressions(
  subject: Subject,
  expressions: readonly Expression[],
  context: SubjectContext,
): Places | undefined {
  const written = expressions.map((expression) => context.valueOf(expression));
  if (!written.every((constant) => constant !== undefined)) return undefined;
  const { domain } = subject;
  const literalsTakeSubjectType = written.every((constant) => leavesTypeAlone(constant, domain));
  const needsCast = (constant: Constant) => {
    if (constant.kind === 'text') return constant.isLiteral && domain.kind !== 'text' && literalsTakeSubjectType;
    // Only DuckDB knows which instant it takes a wall-clock time for.
    return (
      constant.kind === 'time' && constant.type !== 'instant' && !context.isUtc && subject.sqlType === 'TIMESTAMPTZ'
    );
  };
  const cast = written.map((constant, at) =>
    needsCast(constant) ? context.valueOf(expressions[at], subject.sqlType) : constant,
  );
  return cast.every((constant) => constant !== undefined) ? placeConstants(domain, cast, context.isUtc) : undefined;
}

function leavesTypeAlone(constant: Constant, domain: Domain): boolean {
  if (constant.kind === 'null' || (constant.kind === 'text' && constant.isLiteral)) return true;
  if (constant.kind !== 'time' || domain.kind !== 'time') return false;
  return domain.type === 'instant' || constant.type === 'date' || constant.type === domain.type;
}

export function placeConstants(domain: Domain, constants: readonly Constant[], isUtc: boolean): Places | undefined {
  const place = placer(domain, constants, isUtc);
  const places = constants.map((constant) => (constant.kind === 'null' ? null : place(constant)));
  return places.every((found) => found !== undefined) ? places : undefined;
}

type Placer = (constant: Constant) => Place | undefined;

function placer(domain: Domain, group: readonly Constant[], isUtc: boolean): Placer {
  switch (domain.kind) {
    case 'exact':
      return exactPlacer(domain.scale, domain.wholeDigits, group);
    case 'float':
      return placeAmongFloats;
    case 'time': {
      const mixesClocks =
        !isUtc &&
        group.some((other) => other.kind === 'time' && (other.type === 'instant') !== (domain.type === 'instant'));
      return (constant) => {
        if (constant.kind !== 'time') return undefined;
        // Both sides may be moved by an offset.
        const slack = 2n * MICROS_PER_DAY;
        return mixesClocks
          ? somewhere(constant.micros - slack, constant.micros + slack)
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

const placeAmongFloats: Placer = (constant) => {
  if (constant.kind === 'float') return exactly(floatRank(constant.value), true);
  if (constant.kind !== 'exact') return undefined;
  const value = Number(decimalText(constant.unscaled, constant.scale));
  const rank = floatRank(value);
  return constant.scale === 0 && Number.isSafeInteger(value)
    ? exactly(rank, true)
    : somewhere(rank - FLOAT_STEPS, rank + FLOAT_STEPS);
};

/** Further out than any column's values, however they are scaled. */
const BEYOND = 1e45;

function exactPlacer(scale: number, wholeDigits: number, group: readonly Constant[]): Placer {
  let [widestScale, widestWhole, trustedBits] = [scale, wholeDigits, 0n];
  for (const constant of group) {
    if (constant.kind === 'exact')
      [widestScale, widestWhole] = [Math.max(widestScale, constant.scale), Math.max(widestWhole, constant.wholeDigits)];
    // A few bits fewer than the type has, for the steps by which casts are off.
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
    return somewhere(ceilDivide(middle - slack, divisor), floorDivide(middle + slack, divisor));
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
