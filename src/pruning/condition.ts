import { intersect, type RangeSet, unionOf } from '../keys/ranges.js';

/** What a row must satisfy to affect a query. It may pass too many rows, so it has no NOT, which would lose rows. */
export type Condition =
  /** The column is not NULL, and its key lies in one of the ranges. */
  | { readonly kind: 'ranges'; readonly column: number; readonly ranges: RangeSet }
  | { readonly kind: 'null'; readonly column: number }
  | { readonly kind: 'and' | 'or'; readonly parts: readonly Condition[] };

export const EVERY_ROW: Condition = { kind: 'and', parts: [] };
export const NO_ROW: Condition = { kind: 'or', parts: [] };

export function inRanges(column: number, ranges: RangeSet): Condition {
  return ranges.length === 0 ? NO_ROW : { kind: 'ranges', column, ranges };
}

export function allOf(parts: readonly Condition[]): Condition {
  return combine('and', parts, (sets) => sets.reduce(intersect));
}

export function anyOf(parts: readonly Condition[]): Condition {
  return combine('or', parts, (sets) => unionOf(sets.flat()));
}

/** Builds an AND or an OR. It merges each column's ranges, so that `id >= 5 AND id <= 9` becomes one range. */
function combine(kind: 'and' | 'or', parts: readonly Condition[], merge: (sets: RangeSet[]) => RangeSet): Condition {
  const [neutral, deciding] = kind === 'and' ? [EVERY_ROW, NO_ROW] : [NO_ROW, EVERY_ROW];
  const byColumn = new Map<number, RangeSet[]>();
  const others: Condition[] = [];
  for (const part of parts.flatMap((item) => (item.kind === kind ? item.parts : [item]))) {
    if (part.kind !== 'ranges') others.push(part);
    else if (!byColumn.get(part.column)?.push(part.ranges)) byColumn.set(part.column, [part.ranges]);
  }
  const all = [...[...byColumn].map(([column, sets]) => inRanges(column, merge(sets))), ...others];
  if (all.includes(deciding)) return deciding;
  return all.length <= 1 ? (all[0] ?? neutral) : { kind, parts: all };
}

export function mayPassNullRow(condition: Condition): boolean {
  if (condition.kind === 'ranges' || condition.kind === 'null') return condition.kind === 'null';
  return condition.kind === 'and' ? condition.parts.every(mayPassNullRow) : condition.parts.some(mayPassNullRow);
}

/** Ranges on several columns that one row must satisfy together. */
export type Term = ReadonlyMap<number, RangeSet>;

/** Narrows a term by the ranges among these parts of an AND. */
export function extendTerm(term: Term, parts: readonly Condition[]): Term {
  const extended = new Map(term);
  for (const part of parts) {
    if (part.kind === 'ranges') extended.set(part.column, intersect(part.ranges, term.get(part.column) ?? part.ranges));
  }
  return extended;
}

/**
 * Splits a condition at its ORs. Each innermost alternative gives one term, which includes the ranges of the ANDs
 * around it.
 */
export function termsOf(condition: Condition, outer: Term = new Map()): Term[] {
  if (condition.kind === 'or') return condition.parts.flatMap((part) => termsOf(part, outer));
  const parts = condition.kind === 'and' ? condition.parts : [condition];
  const term = extendTerm(outer, parts);
  const choices = parts.filter(({ kind }) => kind === 'or');
  if (choices.length > 0) return choices.flatMap((choice) => termsOf(choice, term));
  return term.size > 0 ? [term] : [];
}
