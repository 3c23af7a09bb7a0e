import { valueText } from '../columns/value-text.js';
import type { Chunk, SourceColumn } from './chunk.js';

export interface NamedColumn {
  readonly name: string;
  readonly column: SourceColumn;
}

/** Writes a typed value as text. A time that had no zone gets none, so it is later read in the table's zone. */
export function sourceText(column: SourceColumn, row: number): string {
  const text = valueText(column, row);
  return column.isWallClock ? text.replace(/Z$/, '') : text;
}

/** A chunk of `count` rows of a typed input, from `start`. A dead letter holds such a row as JSON. */
export function columnChunk(columns: readonly NamedColumn[], start: number, count: number, rowsBefore: number): Chunk {
  return {
    count,
    location: (record) => `row ${rowsBefore + start + record + 1}`,
    raw(record) {
      const values = columns.map(({ name, column }) => [
        name,
        column.valid[start + record] ? sourceText(column, start + record) : null,
      ]);
      return Buffer.from(JSON.stringify(Object.fromEntries(values)));
    },
    readerInto(sink) {
      const fields = columns.map(({ name, column }) => sink.field(name, { type: column.type }));
      return (record) => {
        for (let at = 0; at < fields.length; at++) {
          const { column } = columns[at];
          if (column.valid[start + record] === 1) fields[at].copy(column, start + record);
          else fields[at].notePresent?.();
        }
        return undefined;
      };
    },
  };
}
