import type { ColumnSpec } from '../../schemas/column-types.js';
import type { Rows } from '../columns/column.js';
import { ColumnBuilder } from '../columns/column-builder.js';
import type { TimeSettings } from '../values/times.js';
import { columnChunk, type NamedColumn } from './column-chunk.js';
import { ColumnField, type Verdict } from './column-field.js';
import type { Rejection } from './decode-chunk.js';
import { noRoomFor } from './row-builder.js';

/**
 * Moves decoded rows into other columns, matched by name. A row is rejected if a value does not fit its new type, or
 * has no column. Nested objects are not searched, since decoding has already copied their members into columns.
 */
export function convertRows(
  source: readonly NamedColumn[],
  targets: readonly ColumnSpec[],
  times: TimeSettings,
  rowsBefore: number,
): { rows: Rows; rejections: Rejection[] } {
  const { length } = source[0].column;
  const verdict: Verdict = { problem: undefined };
  const fields = targets.map(
    ({ name, type }) => new ColumnField(name, new ColumnBuilder(type, length), times, verdict),
  );
  const byName = new Map(fields.map((field) => [field.name.toLowerCase(), field]));
  const sources = source.map((each) => ({ ...each, field: byName.get(each.name.toLowerCase()) }));
  const chunk = columnChunk(source, 0, length, rowsBefore);
  const rejections: Rejection[] = [];
  for (let record = 0; record < length; record++) {
    for (const { name, column, field } of sources) {
      if (column.valid[record] === 0) continue;
      if (field) field.copy(column, record);
      else verdict.problem ??= noRoomFor(name);
    }
    const reason = verdict.problem;
    verdict.problem = undefined;
    for (const { builder } of fields) reason === undefined ? builder.finishRow() : builder.clearRow();
    if (reason !== undefined)
      rejections.push({ record, position: `decoded ${chunk.location(record)}`, reason, raw: chunk.raw(record) });
  }
  const columns = fields.map(({ builder }) => builder.build());
  return { rows: { count: length - rejections.length, columns }, rejections };
}
