/** Writes the values of a result as text, for the command line and for HTTP. */

import type { DuckDBType } from '@duckdb/node-api';
import { duckdb } from '../../connectors/duckdb/api.js';
import {
  chunkValues,
  type LeafConverter,
  microsOf,
  type ResultChunk,
  type ResultSchema,
  type Value,
} from '../../connectors/duckdb/results.js';
import { floatText } from '../../src/columns/value-text.js';
import { decimalText } from '../../src/integers.js';
import { dateText, timestampText } from '../../src/time/format.js';
import { zoneNamed } from '../../src/time/zone.js';
import { atOnce, mapInSteps, type Steps } from './steps.js';

/** A double keeps this many decimal digits, so a longer number would be altered by most JSON readers. */
const DOUBLE_DIGITS = 15;
const ROWS_PER_STEP = 64;

/** Converts times to ISO 8601, bytes to base64, and decimals to text with all their digits. */
function textLeaf(timeZone: string): LeafConverter {
  const zone = zoneNamed(timeZone);
  return (value, type) => {
    if (typeof value !== 'object') return value;
    if (value instanceof duckdb.DuckDBDecimalValue) return decimalText(value.value, value.scale);
    if (value instanceof duckdb.DuckDBBlobValue) return Buffer.from(value.bytes).toString('base64');
    if (value instanceof duckdb.DuckDBDateValue) return dateText(value.days);
    const micros = type.typeId === duckdb.DuckDBTypeId.TIMESTAMP_NS ? undefined : microsOf(value);
    return micros === undefined
      ? String(value)
      : timestampText(micros, type.typeId === duckdb.DuckDBTypeId.TIMESTAMP_TZ ? zone : null);
  };
}

/** Passes each row to `rowOf` as JSON texts. A number that a double cannot hold is quoted, so no reader rounds it. */
export function* mapJsonRows<Row>(
  chunk: ResultChunk,
  { types }: ResultSchema,
  timeZone: string,
  rowOf: (values: string[]) => Row,
): Steps<Row[]> {
  const leaf = textLeaf(timeZone);
  const asNumber: LeafConverter = (value, type) => {
    const text = leaf(value, type);
    const isShort =
      value instanceof duckdb.DuckDBDecimalValue &&
      String(value.value).replaceAll(/^-|0+$/g, '').length <= DOUBLE_DIGITS;
    return isShort ? Number(text) : text;
  };
  return yield* mapRows(yield* textColumns(chunk, types, asNumber, jsonText), rowOf);
}

/** Returns each row's values as plain text, with null for NULL. Lists and structs are written as JSON. */
export function plainRows(chunk: ResultChunk, schema: ResultSchema, timeZone: string): (string | null)[][] {
  return atOnce(mapPlainRows(chunk, schema, timeZone, (row) => row));
}

export function* mapPlainRows<Row>(
  chunk: ResultChunk,
  { types }: ResultSchema,
  timeZone: string,
  rowOf: (values: (string | null)[]) => Row,
): Steps<Row[]> {
  const plain = (value: Value) => {
    if (typeof value === 'number') return floatText(value);
    if (typeof value !== 'object') return String(value);
    return value === null ? null : jsonText(value);
  };
  return yield* mapRows(yield* textColumns(chunk, types, textLeaf(timeZone), plain), rowOf);
}

export function isNumeric({ typeId }: DuckDBType): boolean {
  return /INT$|INTEGER|FLOAT|DOUBLE|DECIMAL|BIGNUM/.test(duckdb.DuckDBTypeId[typeId]);
}

function jsonText(value: Value): string {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? String(value) : `"${value}"`;
  if (typeof value === 'number') return Number.isFinite(value) ? floatText(value) : `"${value}"`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(jsonText)}]`;
  return `{${Object.entries(value).map(([name, member]) => `${JSON.stringify(name)}:${jsonText(member)}`)}}`;
}

function textColumns<Text>(
  chunk: ResultChunk,
  types: readonly DuckDBType[],
  leaf: LeafConverter,
  textOf: (value: Value) => Text,
): Steps<Text[][]> {
  return mapInSteps(types, 1, (type, at) => {
    // `chunkValues` skips the holes in a sparse list of types, so it reads only this column.
    const alone: DuckDBType[] = Object.assign([], { [at]: type });
    return chunkValues(chunk, alone, leaf)[at].map(textOf);
  });
}

function mapRows<Text, Row>(columns: readonly (readonly Text[])[], rowOf: (values: Text[]) => Row): Steps<Row[]> {
  return mapInSteps(columns[0], ROWS_PER_STEP, (_, row) => rowOf(columns.map((column) => column[row])));
}
