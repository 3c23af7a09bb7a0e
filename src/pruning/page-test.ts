import { type IndexQuery, indexQueryOf } from '../indexes/index-query.js';
import type { PageFilter } from '../indexes/page-filter.js';
import { overlaps } from '../keys/bounds.js';
import { firstReaching, startsBy } from '../keys/ranges.js';
import type { Schema } from '../schema/schema.js';
import { columnBounds, type Page } from '../snapshot.js';
import { type Condition, extendTerm, type Term } from './condition.js';

/** Whether min/max and null counts allow a row of the page to pass. */
export function passesBounds(condition: Condition, page: Page): boolean {
  if (condition.kind === 'ranges' || condition.kind === 'null') {
    const bounds = columnBounds(page, condition.column);
    return !bounds || (condition.kind === 'null' ? bounds.nullCount > 0 : overlaps(bounds, condition.ranges));
  }
  const deciding = condition.kind === 'or';
  for (const part of condition.parts) if (passesBounds(part, page) === deciding) return deciding;
  return !deciding;
}

/** A page's filter for an index, by the index's number. Without one the page passes. */
export type FilterLookup = (page: Page, index: number) => PageFilter | undefined;

/** Whether the filters allow a row to pass, for a page that has passed the bounds. */
export type FilterTest = (page: Page, filterOf: FilterLookup) => boolean;

/** Undefined if no index has anything to say about the condition. */
export function filterTestOf(condition: Condition, schema: Schema, outer: Term = new Map()): FilterTest | undefined {
  if (condition.kind === 'or') {
    const branches = condition.parts.map((part) => ({ part, test: filterTestOf(part, schema, outer) }));
    if (branches.every(({ test }) => !test)) return undefined;
    return (page, filterOf) =>
      branches.some(({ part, test }) => passesBounds(part, page) && (!test || test(page, filterOf)));
  }
  const parts = condition.kind === 'and' ? condition.parts : [condition];
  const term = extendTerm(outer, parts);
  const tests = [
    ...schema.indexes.flatMap((index, number) => {
      const query = indexQueryOf(term, index, schema);
      // An enclosing AND has probed already what it alone determines.
      const isNew = query?.columns.some((column) => term.get(column) !== outer.get(column));
      return query && isNew ? [probeTest(query, number)] : [];
    }),
    ...parts.flatMap((part) => (part.kind === 'or' ? (filterTestOf(part, schema, term) ?? []) : [])),
  ];
  return tests.length <= 1 ? tests[0] : (page, filterOf) => tests.every((test) => test(page, filterOf));
}

function probeTest({ columns, leading, probes }: IndexQuery, index: number): FilterTest {
  return (page, filterOf) => {
    const bounds = columnBounds(page, columns[0]);
    const [min, max] = [bounds?.min, bounds?.max];
    let at = min === undefined ? 0 : firstReaching(leading, min);
    for (; at < leading.length && startsBy(leading[at], max); at++) {
      // A range that holds the page's least or greatest value has its answer without the filter being loaded.
      const { end } = leading[at];
      const holdsBound =
        min !== undefined && (startsBy(leading[at], min) || end === undefined || (max !== undefined && max < end));
      if (holdsBound && columns.length === 1) return true;
      const filter = filterOf(page, index);
      if (!filter) return true;
      for (const probe of probes[at]) if (filter.mayContain(probe)) return true;
    }
    return false;
  };
}
