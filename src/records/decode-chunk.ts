import type { ColumnSpec } from '../../schemas/column-types.js';
import type { Rows } from '../columns/column.js';
import type { Layout } from '../definition.js';
import { keepShape } from '../filter/internal.js';
import { wantsOption } from '../values/time-text.js';
import type { TimeSettings } from '../values/times.js';
import type { Chunk } from './chunk.js';
import { inferColumns } from './profile.js';
import { RowBuilder } from './row-builder.js';

/** A record that does not fit the table. */
export interface Rejection {
  /** Its number in the chunk. */
  readonly record: number;
  readonly position: string;
  readonly reason: string;
  readonly raw: Uint8Array;
}

export interface DecodedChunk {
  readonly rows: Rows;
  /** For each row, the number of its record in the chunk. */
  readonly records: Uint32Array;
  readonly rejections: readonly Rejection[];
  /** Fields that the rows had values for, and the table no columns. Those values are not in `rows`. */
  readonly newColumns: readonly ColumnSpec[];
}

/** Decodes the chunk's records from `first` on. */
export function decodeChunk(chunk: Chunk, first: number, layout: Layout, times: TimeSettings): DecodedChunk {
  const builder = new RowBuilder(layout, times, chunk.count - first);
  const read = chunk.readerInto(builder);
  keepShape(read);
  const records = new Uint32Array(chunk.count - first);
  const rejections: Rejection[] = [];
  for (let record = first; record < chunk.count; record++) {
    const reason = builder.finishRecord(read(record));
    if (reason === undefined) records[record - first - rejections.length] = record;
    // A copy, so that one bad record does not keep its whole chunk in memory.
    else rejections.push({ record, position: chunk.place(record), reason, raw: new Uint8Array(chunk.raw(record)) });
  }
  if (times.dates.settle() && rejections.some(isAmbiguous)) return decodeChunk(chunk, first, layout, times);

  const rows = builder.build();
  const accepted = records.subarray(0, rows.count);
  const fields = builder.hasNewFields ? inferColumns(chunk, accepted) : [];
  const newColumns = fields.filter(({ name }) => !builder.hasColumnFor(name)).map(({ name, type }) => ({ name, type }));
  return { rows, records: accepted, rejections, newColumns };
}

export function isAmbiguous({ reason }: Rejection): boolean {
  return wantsOption(reason);
}
