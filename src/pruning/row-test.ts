/** The rule for pages, applied to rows: one is left out only if it cannot satisfy the condition. DuckDB tests the rest. */
import type { Block } from '../columns/block.js';
import { type Column, wordsPerValue } from '../columns/column.js';
import type { Layout } from '../definition.js';
import type { RangeSet } from '../keys/ranges.js';
import { fillRoughKeys, RoughRanges } from '../keys/rough-keys.js';
import { TextRanges } from '../keys/text-ranges.js';
import type { Condition } from './condition.js';

/** A column's part of the block. It is undefined if all NULL, and good until the next call. */
export type BlockReader = (column: number) => Block | undefined;

/** The rows of a block that may pass, in order. Undefined stands for all. */
export type RowTest = (read: BlockReader) => readonly number[] | undefined;

/** The places of the values that may lie in some ranges. */
type ValueTest = (values: Column) => number[];

let roughKeys = new Float64Array(0);

export function rowTestOf(condition: Condition, layout: Layout): RowTest {
  if (condition.kind === 'null') return (read) => nullRows(read(condition.column));
  if (condition.kind === 'ranges') {
    const width = wordsPerValue(layout.columns[condition.column].type);
    if (width > 2) return () => undefined;
    return rangesTest(condition.column, width === 0 ? textTest(condition.ranges) : numberTest(condition.ranges));
  }
  // Numbers take a tenth of the time of text, and may leave no row for it to be asked about.
  const isNumber = (part: Condition) => 'column' in part && wordsPerValue(layout.columns[part.column].type) > 0;
  const tests = condition.parts
    .toSorted((a, b) => Number(isNumber(b)) - Number(isNumber(a)))
    .map((part) => rowTestOf(part, layout));
  return condition.kind === 'and' ? (read) => passingAll(tests, read) : (read) => passingAny(tests, read);
}

function passingAll(tests: readonly RowTest[], read: BlockReader): readonly number[] | undefined {
  let passing: readonly number[] | undefined;
  for (const test of tests) {
    const rows = test(read);
    passing = passing && rows ? common(passing, rows) : (passing ?? rows);
    if (passing?.length === 0) break;
  }
  return passing;
}

function passingAny(tests: readonly RowTest[], read: BlockReader): readonly number[] | undefined {
  const passing = new Set<number>();
  for (const test of tests) {
    const rows = test(read);
    if (!rows) return undefined;
    for (const row of rows) passing.add(row);
  }
  return [...passing].sort((a, b) => a - b);
}

function common(a: readonly number[], b: readonly number[]): number[] {
  const both: number[] = [];
  for (let inA = 0, inB = 0; inA < a.length && inB < b.length; ) {
    if (a[inA] === b[inB]) both.push(a[inA]);
    if (a[inA] <= b[inB]) inA++;
    else inB++;
  }
  return both;
}

function nullRows(block: Block | undefined): number[] | undefined {
  return block && (block.places ? rowsWhere(block.places, (place) => place < 0) : []);
}

function rowsWhere(places: Int32Array, passes: (place: number) => boolean): number[] {
  const rows: number[] = [];
  for (let row = 0; row < places.length; row++) if (passes(places[row])) rows.push(row);
  return rows;
}

function rangesTest(column: number, test: ValueTest): RowTest {
  /** Blocks with a dictionary share their values, which are then tested once. */
  let last: { values: Column; passes: Uint8Array | undefined } | undefined;
  return (read) => {
    const block = read(column);
    if (!block) return [];
    const { values, places } = block;
    if (!places) return test(values);
    if (last?.values !== values) last = { values, passes: flagsAt(test(values), values.length) };
    const { passes } = last;
    return passes ? rowsWhere(places, (place) => place >= 0 && passes[place] === 1) : [];
  };
}

function flagsAt(places: readonly number[], length: number): Uint8Array | undefined {
  if (places.length === 0) return undefined;
  const flags = new Uint8Array(length);
  for (const place of places) flags[place] = 1;
  return flags;
}

function numberTest(ranges: RangeSet): ValueTest {
  const rough = new RoughRanges(ranges);
  return (values) => {
    if (roughKeys.length < values.length) roughKeys = new Float64Array(values.length);
    fillRoughKeys(values, roughKeys);
    return placesWithin(rough, roughKeys, values.length);
  };
}

function placesWithin(ranges: RoughRanges, keys: Float64Array, count: number): number[] {
  const least = ranges.firsts[0];
  const greatest = ranges.lasts[ranges.lasts.length - 1];
  const places: number[] = [];
  for (let place = 0; place < count; place++) {
    const key = keys[place];
    // One branch for both ends, since which side a key falls on cannot be predicted.
    if ((+(key >= least) & +(key <= greatest)) === 1 && ranges.mayMeet(key, key)) places.push(place);
  }
  return places;
}

function textTest(ranges: RangeSet): ValueTest {
  const text = new TextRanges(ranges);
  return (values) => text.placesIn(values);
}
