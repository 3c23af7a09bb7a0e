/** Results as text, for the command line and for HTTP. */
import type { DuckDBDataChunk, DuckDBType } from '@duckdb/node-api';
import { duckdb } from '../../connectors/duckdb/api.js';
import {
  chunkValues,
  type LeafConverter,
  microsOf,
  type ResultSchema,
  type Value,
} from '../../connectors/duckdb/results.js';
import { floatText } from '../../src/columns/value-text.js';
import { decimalText } from '../../src/integers.js';
import { dateText, timestampText } from '../../src/time/format.js';
import { zoneNamed } from '../../src/time/zone.js';

/** A double keeps this many decimal digits, so a longer number would be altered by most JSON readers. */
const DOUBLE_DIGITS = 15;

/** Times as ISO 8601, bytes as base64, and decimals with all their digits. */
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

/** Each row's values as JSON. A number that a double cannot hold is written as a string, so that no reader rounds it. */
export function jsonRows(chunk: DuckDBDataChunk, { types }: ResultSchema, timeZone: string): string[][] {
  const leaf = textLeaf(timeZone);
  const asNumber: LeafConverter = (value, type) => {
    const text = leaf(value, type);
    const isShort =
      value instanceof duckdb.DuckDBDecimalValue &&
      String(value.value).replaceAll(/^-|0+$/g, '').length <= DOUBLE_DIGITS;
    return isShort ? Number(text) : text;
  };
  return transposed(chunkValues(chunk, types, asNumber).map((values) => values.map(jsonText)));
}

/** Each row's values as plain text; null for NULL. Lists and structs are JSON. */
export function plainRows(chunk: DuckDBDataChunk, { types }: ResultSchema, timeZone: string): (string | null)[][] {
  const plain = (value: Value) => {
    if (typeof value === 'number') return floatText(value);
    if (typeof value !== 'object') return String(value);
    return value === null ? null : jsonText(value);
  };
  return transposed(chunkValues(chunk, types, textLeaf(timeZone)).map((values) => values.map(plain)));
}

export function isNumeric({ typeId }: DuckDBType): boolean {
  return /INT$|INTEGER|FLOAT|DOUBLE|DECIMAL/.test(duckdb.DuckDBTypeId[typeId]);
}

function jsonText(value: Value): string {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? String(value) : `"${value}"`;
  if (typeof value === 'number') return Number.isFinite(value) ? floatText(value) : `"${value}"`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(jsonText)}]`;
  return `{${Object.entries(value).map(([name, member]) => `${JSON.stringify(name)}:${jsonText(member)}`)}}`;
}

function transposed<Item>(columns: readonly (readonly Item[])[]): Item[][] {
  return columns[0].map((_, row) => columns.map((column) => column[row]));
}
