/** The ORDER BY and LIMIT that a plain lookup may have: bare columns, and a count that is written out. */
import { keyOfScalar, type Scalar } from '../keys/scalar.js';
import type { Expression, Modifier, Order } from '../sql/syntax.js';

export interface Ordering {
  readonly keys: readonly { readonly column: number; readonly sign: 1 | -1; readonly areNullsFirst: boolean }[];
  readonly limit: number;
}

const SIGNS: Record<string, 1 | -1 | undefined> = { ORDER_DEFAULT: 1, ASCENDING: 1, DESCENDING: -1 };

/** Returns undefined if the statement has any other modifier. `columnOf` returns -1 for a key that we cannot sort by. */
export function orderingOf(
  modifiers: readonly Modifier[],
  columnOf: (key: Expression) => number,
): Ordering | undefined {
  let keys: (Ordering['keys'][number] | undefined)[] = [];
  let limit = Number.POSITIVE_INFINITY;
  for (const [at, modifier] of modifiers.entries()) {
    if (modifier.type === 'ORDER_MODIFIER' && at === 0)
      keys = (modifier.orders ?? []).map((order) => keyOf(order, columnOf));
    else if (modifier.type === 'LIMIT_MODIFIER' && at === modifiers.length - 1 && !modifier.offset)
      limit = countOf(modifier.limit);
    else return undefined;
  }
  return limit >= 0 && keys.every((key) => key !== undefined) ? { keys, limit } : undefined;
}

function keyOf({ type, null_order, expression }: Order, columnOf: (key: Expression) => number) {
  const [column, sign] = [columnOf(expression), SIGNS[type]];
  return column >= 0 && sign ? { column, sign, areNullsFirst: /FIRST$/.test(null_order) } : undefined;
}

/** Returns the LIMIT's count, or NaN unless it is written as a 32-bit integer. */
function countOf(limit: Expression | undefined): number {
  const value = limit?.class === 'CONSTANT' && limit.value.type.id === 'INTEGER' ? limit.value.value : undefined;
  return typeof value === 'object' && '$number' in value ? Number(value.$number) : Number.NaN;
}

/** Sorts and limits rows that have one value for each of `columns`. Rows that tie keep their order. */
export function ordered<Row extends readonly Scalar[]>(
  { keys, limit }: Ordering,
  columns: readonly number[],
  rows: readonly Row[],
): Row[] {
  const compare = (a: Row, b: Row) => {
    for (const { column, sign, areNullsFirst } of keys) {
      const [first, second] = [a, b].map((row) => keyOfScalar(row[columns.indexOf(column)]));
      if (first === second) continue;
      if (first === undefined || second === undefined) return (first === undefined) === areNullsFirst ? -1 : 1;
      return first < second ? -sign : sign;
    }
    return 0;
  };
  return rows.toSorted(compare).slice(0, limit);
}
