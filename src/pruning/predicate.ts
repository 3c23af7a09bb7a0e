/**
 * Turns a predicate into a condition on the table's columns.
 *
 * The rule: the condition holds for every row on which the predicate may be true. Whatever is not understood becomes
 * "every row". A condition may thus pass too many rows, and negating it would lose rows. So NOT is pushed down to the
 * comparisons instead. NOT IN leaves out only the values that equal an item however DuckDB rounds them.
 *
 * | Predicate                                | Condition                     | Under NOT                     |
 * |------------------------------------------|-------------------------------|-------------------------------|
 * | `a AND b`, `a OR b`                      | both, either                  | either, both                  |
 * | `x < c` and the other five               | a range                       | the opposite comparison       |
 * | `x BETWEEN a AND b`                      | a range                       | `x < a OR x > b`              |
 * | `x IN (…)`                               | points                        | all other values              |
 * | `x IN list`, `x = ANY(list)`             | points                        | every row                     |
 * | `x IS NULL`                              | NULL                          | any non-NULL value            |
 * | `x IS NOT DISTINCT FROM c`, `x IS TRUE`  | `x = c`                       | `x <> c OR x IS NULL`         |
 * | `x LIKE 'ab%'`, `GLOB`, `starts_with`    | the range of the fixed prefix | its complement, if it is exact |
 */
import { prefixEnd } from '../keys/key.js';
import { complement, EVERY_KEY, intersect, pointRange, type Range, unionOf } from '../keys/ranges.js';
import {
  contains,
  type Expression,
  isColumnReference,
  type ListTest,
  listTestOf,
  plainCallName,
} from '../sql/syntax.js';
import { allOf, anyOf, type Condition, EVERY_ROW, inRanges, NO_ROW } from './condition.js';
import { type Subject, type SubjectContext, subjectOf } from './subject.js';
import { type ThresholdList, type Thresholds, thresholdsOfConstants, thresholdsOfExpressions } from './thresholds.js';

export interface PredicateContext extends SubjectContext {
  /** Called for each part of the predicate that reads the table's columns but cannot prune. */
  onUnused(part: Expression, reason: string): void;
}

type Operator = '=' | '<>' | '<' | '<=' | '>' | '>=';

const OPERATORS: Record<string, Operator | undefined> = {
  COMPARE_EQUAL: '=',
  COMPARE_NOTEQUAL: '<>',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};
const OPPOSITE = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;
const MIRRORED = { '=': '=', '<>': '<>', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

const NOT_A_COLUMN = 'it does not compare a bare column, or an order-preserving function of a time';
const NOT_A_CONSTANT = 'the other side is not a constant that compares in the order of the column';
const NO_SUCH_FORM = 'it is not a comparison, BETWEEN, IN, IS NULL or prefix match';

export function conditionOf(predicate: Expression, context: PredicateContext, isNegated = false): Condition {
  if (predicate.class === 'CONJUNCTION') {
    const parts = predicate.children.map((child) => conditionOf(child, context, isNegated));
    return (predicate.type === 'CONJUNCTION_AND') !== isNegated ? allOf(parts) : anyOf(parts);
  }
  if (predicate.class === 'OPERATOR' && predicate.type === 'OPERATOR_NOT')
    return conditionOf(predicate.children[0], context, !isNegated);
  const result = leafCondition(predicate, context, isNegated);
  if (typeof result !== 'string') return result;
  const readsTable = contains(
    predicate,
    (branch) => isColumnReference(branch) && context.columnOf(branch.column_names) !== undefined,
  );
  if (readsTable) context.onUnused(predicate, result);
  return EVERY_ROW;
}

/** A condition, or the reason why there is none. */
type Outcome = Condition | string;

function leafCondition(predicate: Expression, context: SubjectContext, isNegated: boolean): Outcome {
  switch (predicate.class) {
    case 'COMPARISON':
      return comparison(predicate.type, predicate.left, predicate.right, context, isNegated);
    case 'BETWEEN':
      return compared(predicate.input, [predicate.lower, predicate.upper], context, ([lower, upper]) =>
        isNegated
          ? [...passing('<', lower), ...passing('>', upper)]
          : intersect(passing('>=', lower), passing('<=', upper)),
      );
    case 'OPERATOR':
      return operation(predicate.type, predicate.children, context, isNegated);
    case 'FUNCTION': {
      const test = isNegated ? undefined : listTestOf(predicate);
      return test
        ? inList(test, context)
        : call(plainCallName(predicate) ?? '', predicate.children, context, isNegated);
    }
    case 'SUBQUERY': {
      const test = !isNegated && predicate.comparison_type === 'COMPARE_EQUAL' && listTestOf(predicate);
      return test ? inList(test, context) : 'its values come from a subquery, which runs only with the statement';
    }
    default:
      return truthValue(predicate, context, isNegated);
  }
}

/** The values that may pass a comparison with a constant. */
function passing(operator: Operator, thresholds: Thresholds | null): Range[] {
  if (!thresholds) return [];
  if (operator === '<>') return [...passing('<', thresholds), ...passing('>', thresholds)];
  const lo = {
    '=': thresholds.atLeastFrom,
    '>=': thresholds.atLeastFrom,
    '>': thresholds.aboveFrom,
    '<': undefined,
    '<=': undefined,
  }[operator];
  const end = {
    '=': thresholds.atMostEnd,
    '<=': thresholds.atMostEnd,
    '<': thresholds.belowEnd,
    '>': undefined,
    '>=': undefined,
  }[operator];
  return [{ lo, end }];
}

function onColumn({ column, preimage }: Subject, ranges: readonly Range[]): Condition {
  const toKeys = ({ lo, end }: Range): Range => ({
    lo: typeof lo === 'bigint' ? preimage(lo, 'lo') : lo,
    end: typeof end === 'bigint' ? preimage(end, 'end') : end,
  });
  return inRanges(column, unionOf(ranges.map(toKeys)));
}

function compared(
  input: Expression,
  constants: readonly Expression[],
  context: SubjectContext,
  rangesOf: (list: ThresholdList) => readonly Range[],
): Outcome {
  const subject = subjectOf(input, context);
  if (!subject) return NOT_A_COLUMN;
  const list = thresholdsOfExpressions(subject, constants, context);
  return list ? onColumn(subject, rangesOf(list)) : NOT_A_CONSTANT;
}

function comparison(
  type: string,
  left: Expression,
  right: Expression,
  context: SubjectContext,
  isNegated: boolean,
): Outcome {
  const isMirrored = !subjectOf(left, context);
  const [input, constant] = isMirrored ? [right, left] : [left, right];
  const written = OPERATORS[type];
  if (written) {
    const operator = isMirrored ? MIRRORED[written] : written;
    return compared(input, [constant], context, ([thresholds]) =>
      passing(isNegated ? OPPOSITE[operator] : operator, thresholds),
    );
  }
  if (type !== 'COMPARE_DISTINCT_FROM' && type !== 'COMPARE_NOT_DISTINCT_FROM') return NO_SUCH_FORM;
  const isSame = (type === 'COMPARE_NOT_DISTINCT_FROM') !== isNegated;
  if (context.valueOf(constant)?.kind === 'null') return nullTest(input, context, isSame);
  const values = compared(input, [constant], context, ([thresholds]) => passing(isSame ? '=' : '<>', thresholds));
  if (isSame || typeof values === 'string') return values;
  const nulls = nullTest(input, context, true);
  return typeof nulls === 'string' ? nulls : anyOf([values, nulls]);
}

function nullTest(input: Expression, context: SubjectContext, isNull: boolean): Outcome {
  const subject = subjectOf(input, context);
  if (!subject?.isBareColumn) return 'it does not test a bare column';
  return isNull ? { kind: 'null', column: subject.column } : inRanges(subject.column, EVERY_KEY);
}

function operation(
  type: string,
  [input, ...items]: readonly Expression[],
  context: SubjectContext,
  isNegated: boolean,
): Outcome {
  if (type === 'OPERATOR_IS_NULL' || type === 'OPERATOR_IS_NOT_NULL')
    return nullTest(input, context, (type === 'OPERATOR_IS_NULL') !== isNegated);
  if (type !== 'COMPARE_IN' && type !== 'COMPARE_NOT_IN') return NO_SUCH_FORM;
  return compared(input, items, context, (type === 'COMPARE_IN') !== isNegated ? equalToAny : equalToNone);
}

function equalToAny(list: ThresholdList): Range[] {
  return list.flatMap((thresholds) => passing('=', thresholds));
}

function equalToNone(list: ThresholdList): readonly Range[] {
  if (!list.every((thresholds) => thresholds !== null)) return [];
  return complement(unionOf(list.map(({ belowEnd, aboveFrom }) => ({ lo: belowEnd, end: aboveFrom }))));
}

function inList(test: ListTest, context: SubjectContext): Outcome {
  const subject = subjectOf(test.subject, context);
  if (!subject) return NOT_A_COLUMN;
  const written = context.valueOf(test.list);
  // The strings of a list parameter take the subject's type.
  const hasLiterals = written?.kind === 'list' && written.items.some((item) => item.kind === 'text' && item.isLiteral);
  const value =
    hasLiterals && subject.domain.kind !== 'text' ? context.valueOf(test.list, `${subject.sqlType}[]`) : written;
  const list = value?.kind === 'list' ? thresholdsOfConstants(subject.domain, value.items, context.isUtc) : undefined;
  return list ? onColumn(subject, equalToAny(list)) : NOT_A_CONSTANT;
}

/** For each pattern function: the wildcards that end a fixed prefix, and the endings that make it a pure prefix match. */
const PATTERNS = new Map([
  ['~~', { special: '%_', anyEnding: /^%+$/ }],
  ['like_escape', { special: '%_', anyEnding: /^%+$/ }],
  ['~~~', { special: '*?[\\', anyEnding: /^\*+$/ }],
  ...['starts_with', 'prefix', '^@'].map((name) => [name, { special: '', anyEnding: /^$/ }] as const),
]);
const NEGATIONS = new Map([
  ['!~~', '~~'],
  ['not_like_escape', 'like_escape'],
]);

function call(name: string, children: readonly Expression[], context: SubjectContext, isNegated: boolean): Outcome {
  const positive = NEGATIONS.get(name);
  if (positive) return call(positive, children, context, !isNegated);
  const pattern = PATTERNS.get(name);
  if (!pattern || children.length < 2) return NO_SUCH_FORM;

  const subject = subjectOf(children[0], context);
  if (subject?.domain.kind !== 'text') return 'it does not match a bare string column';
  const texts = children.slice(1).map((child) => context.valueOf(child));
  if (!texts.every((text) => text?.kind === 'text')) return 'the pattern is not a constant';
  const [text, escapeCharacter = ''] = texts.map(({ key }) => key);
  const special = [...text].findIndex((character) => (pattern.special + escapeCharacter).includes(character));
  const prefix = special < 0 ? text : text.slice(0, special);
  const rest = text.slice(prefix.length);
  const isPrefixMatch = pattern.anyEnding.test(rest) && !(escapeCharacter !== '' && rest.includes(escapeCharacter));
  if (!isPrefixMatch && rest !== '' && (isNegated || prefix === '')) return 'the pattern is not just a fixed prefix';
  const range = rest === '' && !isPrefixMatch ? pointRange(prefix) : { lo: prefix, end: prefixEnd(prefix) };
  return inRanges(subject.column, isNegated ? complement([range]) : [range]);
}

/** A boolean column or constant, standing alone. */
function truthValue(predicate: Expression, context: SubjectContext, isNegated: boolean): Outcome {
  const subject = subjectOf(predicate, context);
  if (subject?.domain.kind === 'boolean') return inRanges(subject.column, [pointRange(isNegated ? 0n : 1n)]);
  const value = context.valueOf(predicate);
  if (value?.kind === 'null') return NO_ROW;
  if (value?.kind === 'boolean') return value.value === isNegated ? NO_ROW : EVERY_ROW;
  return NO_SUCH_FORM;
}
