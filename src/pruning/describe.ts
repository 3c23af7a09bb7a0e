import type { ColumnSpec } from '../../schemas/column-types.js';
import { keyText } from '../keys/key.js';
import { isPoint, type Range } from '../keys/ranges.js';
import type { Condition } from './condition.js';

const RANGES_SHOWN_MAX = 5;

/** A condition in words close to SQL, for `explain`. */
export function describeCondition(condition: Condition, columns: readonly ColumnSpec[], isNested = false): string {
  if (condition.kind === 'null') return `${columns[condition.column].name} IS NULL`;
  const parts =
    condition.kind === 'ranges'
      ? condition.ranges.slice(0, RANGES_SHOWN_MAX).map((range) => describeRange(range, columns[condition.column]))
      : condition.parts.map((part) => describeCondition(part, columns, true));
  if (condition.kind === 'ranges' && condition.ranges.length > parts.length)
    parts.push(`${condition.ranges.length - parts.length} more`);
  if (parts.length === 0) return condition.kind === 'and' ? 'every row' : 'no row';
  const text = parts.join(condition.kind === 'and' ? ' AND ' : ' OR ');
  return isNested && parts.length > 1 ? `(${text})` : text;
}

function describeRange(range: Range, { name, type }: ColumnSpec): string {
  const { lo, end } = range;
  if (lo !== undefined && isPoint(range)) return `${name} = ${keyText(type, lo)}`;
  if (end === undefined) return lo === undefined ? `${name} IS NOT NULL` : `${name} >= ${keyText(type, lo)}`;
  const isRoundTime = type === 'timestamp' && typeof end === 'bigint' && end % 1000n === 0n;
  let upper = `< ${keyText(type, end)}`;
  if (typeof end === 'bigint' && !isRoundTime) upper = `<= ${keyText(type, end - 1n)}`;
  else if (typeof end === 'string' && end.endsWith('\0')) upper = `<= ${keyText(type, end.slice(0, -1))}`;
  return `${lo === undefined ? '' : `${keyText(type, lo)} <= `}${name} ${upper}`;
}
