/** What `proteus index` stores about a lake: see docs/formats/lake-index.md. */
import * as z from 'zod';
import { type ColumnType, parseColumnType } from './column-types.js';

const type = z.custom<ColumnType>((text) => typeof text === 'string' && parseColumnType(text) === text);
const column = z.object({ name: z.string(), type });

export const attachmentSchema = z.object({
  version: z.literal(1),
  /** Left out for the lake next door, so that the two can be moved or copied together. */
  lake: z.string().optional(),
  name: z.string(),
  indexes: z.array(z.array(z.string())),
  /** Of a plain folder. A Delta table states its own. */
  columns: z.array(column).optional(),
  /** Changes with each run, which tells readers to load the survey again. */
  run: z.string(),
});
export type Attachment = z.output<typeof attachmentSchema>;

/** A column as one file has it. `stored` is DuckDB's name for its type there. */
const field = column.extend({ stored: z.string() });
export type Field = z.output<typeof field>;

const key = z.string().nullable();

export const surveyFileSchema = z.object({
  version: z.literal(1),
  /** Each holds a file's own columns, and the table's when that file was read. Most files share one. */
  shapes: z.array(z.object({ fields: z.array(field), columns: z.array(column) })),
  files: z.array(
    z.object({
      key: z.string(),
      shape: z.int(),
      rowCount: z.int(),
      bounds: z.array(z.tuple([z.int(), key, key])).nullable(),
    }),
  ),
});
export type SurveyFile = z.output<typeof surveyFileSchema>;
