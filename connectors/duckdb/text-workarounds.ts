/**
 * Faults of DuckDB 1.5 that we avoid by editing the one expression that would trigger them. They are found in the
 * tokens, so that a PIVOT without IN lists, of which DuckDB gives no syntax tree, is covered too.
 */
import type { Rewrite } from '../../src/sql/column-names.js';
import { insertBefore, isKeyword, isName, surround, type Token, tokensInside } from '../../src/sql/sql-text.js';

export function workaroundRewrites(tokens: readonly Token[]): Rewrite[] {
  return [...tokens.flatMap(hideTryCast), ...tokens.flatMap(hideOrderedRowNumber), ...padPartitions(tokens)];
}

/** Wraps an expression in `coalesce(…, NULL)`, which keeps its value but hides it from the optimizer's rules. */
function hide(first: Token, last: Token | undefined): Rewrite[] {
  return last ? [{ anchors: [first], edits: surround(first, last, ' coalesce(', ', NULL)') }] : [];
}

/**
 * DuckDB moves a cast between integers or decimals to the constant side of a comparison. `TRY_CAST(id AS INTEGER) > 0`
 * becomes `id > 0`, which is true for the ids that the cast would have turned into NULL.
 */
function hideTryCast(token: Token): Rewrite[] {
  return token.text === 'try_cast' && token.next?.text === '(' ? hide(token, token.next.partner) : [];
}

/**
 * DuckDB turns a filter on `row_number()` into an aggregate that takes the first rows in the window's order. It
 * overlooks the function's own order, as in `row_number(ORDER BY ms) OVER (ORDER BY ts …) = 1`.
 */
function hideOrderedRowNumber(token: Token): Rewrite[] {
  const bracket = token.next;
  if (bracket?.text !== '(' || bracket.next?.text !== 'order' || !isName(token, 'row_number')) return [];
  const over = bracket.partner?.next;
  let first = token;
  while (first.previous?.text === '.' && first.previous.previous) first = first.previous.previous;
  return over?.text === 'over' ? hide(first, over.next?.partner ?? over.next) : [];
}

interface PartitionList {
  /** The opening bracket of the query that the window belongs to; undefined for the outermost one. */
  readonly query: Token | undefined;
  readonly tokens: readonly Token[];
  readonly keyCount: number;
}

/**
 * DuckDB computes two windows over the same partitions if their lists of keys are equally long and one list contains
 * every key of the other. That is wrong for `(a, a)` and `(a, b)`. Keys that are written differently may still be equal
 * once they are bound and simplified, so we add NULL keys until the different lists of a query differ in length.
 */
function padPartitions(tokens: readonly Token[]): Rewrite[] {
  const lengthsByQuery = new Map<Token | undefined, Map<string, number>>();
  return tokens.flatMap(partitionListAt).flatMap((list) => {
    const lengths = lengthsByQuery.get(list.query) ?? new Map<string, number>();
    const spelling = list.tokens.map(({ text }) => text).join(' ');
    const taken = new Set(lengths.values());
    let length = lengths.get(spelling) ?? list.keyCount;
    while (!lengths.has(spelling) && taken.has(length)) length++;
    lengthsByQuery.set(list.query, lengths.set(spelling, length));
    const padding = ' NULL,'.repeat(length - list.keyCount);
    return padding === '' ? [] : [{ anchors: list.tokens, edits: [insertBefore(list.tokens[0], padding)] }];
  });
}

/** The keys after `PARTITION BY`, if there are several. */
function partitionListAt(token: Token): PartitionList[] {
  const { parent } = token;
  if (token.text !== 'by' || token.previous?.text !== 'partition' || !parent) return [];
  const end = tokensInside(parent).find((each) => isKeyword(each, 'order')) ?? parent.partner;
  const tokens: Token[] = [];
  for (let each = token.next; each && each !== end; each = each.next) tokens.push(each);
  const keyCount = 1 + tokens.filter((each) => each.text === ',' && each.parent === parent).length;
  let query = parent.parent;
  while (query && !isKeyword(query.next, 'select', 'from', 'with')) query = query.parent;
  return keyCount > 1 ? [{ query, tokens, keyCount }] : [];
}
