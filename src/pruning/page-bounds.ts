/** Tests the bounds of many pages at once, from arrays of rough keys. Only ties go back to the pages' own. */
import { overlaps } from '../keys/bounds.js';
import type { RangeSet } from '../keys/ranges.js';
import { RoughRanges, roughKey } from '../keys/rough-keys.js';
import { columnBounds, type Page } from '../snapshot.js';
import type { Condition } from './condition.js';
import { passesBounds } from './page-test.js';

/** For a snapshot's pages and each column that has been asked about: every page's least and greatest rough key. */
const roughBounds = new WeakMap<readonly Page[], Float64Array[]>();

/** Those of the places whose pages pass `passesBounds`. */
export function withinBounds(
  condition: Condition,
  pages: readonly Page[],
  places: readonly number[],
): readonly number[] {
  if (condition.kind === 'ranges') return meetingRanges(condition.column, condition.ranges, pages, places);
  if (condition.kind !== 'and') return places.filter((place) => passesBounds(condition, pages[place]));
  // The rough keys of text tie more often, so it goes last.
  const isText = (part: Condition) =>
    part.kind !== 'ranges' || typeof (part.ranges[0].lo ?? part.ranges[0].end) === 'string';
  return condition.parts
    .toSorted((a, b) => Number(isText(a)) - Number(isText(b)))
    .reduce((left, part) => withinBounds(part, pages, left), places);
}

/** Makes no list while every page passes, as all do for a column that needs a filter. */
function meetingRanges(
  column: number,
  ranges: RangeSet,
  pages: readonly Page[],
  places: readonly number[],
): readonly number[] {
  const [bounds, rough] = [roughBoundsOf(pages, column), new RoughRanges(ranges)];
  let meeting: number[] | undefined;
  for (let index = 0; index < places.length; index++) {
    const place = places[index];
    const least = bounds[2 * place];
    const greatest = bounds[2 * place + 1];
    const at = rough.firstReaching(least);
    const isNear = at < ranges.length && rough.firsts[at] <= greatest;
    const isTie = isNear && !(rough.firsts[at] < greatest && rough.lasts[at] > least);
    const exact = isTie ? columnBounds(pages[place], column) : undefined;
    if (exact ? overlaps(exact, ranges) : isNear) meeting?.push(place);
    else meeting ??= places.slice(0, index);
  }
  return meeting ?? places;
}

function roughBoundsOf(pages: readonly Page[], column: number): Float64Array {
  const columns = roughBounds.get(pages) ?? [];
  roughBounds.set(pages, columns);
  if (columns[column]) return columns[column];
  const rough = new Float64Array(2 * pages.length);
  for (let place = 0; place < pages.length; place++) {
    const bounds = columnBounds(pages[place], column);
    const leastOfNone = bounds ? Number.POSITIVE_INFINITY : Number.NEGATIVE_INFINITY;
    rough[2 * place] = bounds?.min === undefined ? leastOfNone : roughKey(bounds.min);
    rough[2 * place + 1] = bounds?.max === undefined ? Number.POSITIVE_INFINITY : roughKey(bounds.max);
  }
  columns[column] = rough;
  return rough;
}
