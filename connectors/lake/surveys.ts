/** A survey reads another writer's Parquet file to find its columns' true bounds: see docs/formats/lake-index.md. */
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { type Field, type SurveyFile, surveyFileSchema } from '../../schemas/attachment.js';
import type { ColumnSpec } from '../../schemas/column-types.js';
import { integerAt } from '../../src/columns/column.js';
import { type Bounds, boundsOf } from '../../src/keys/bounds.js';
import { type Key, parseKey } from '../../src/keys/key.js';
import { quoteName } from '../../src/sql/quoting.js';
import type { Storage } from '../../src/storage.js';
import { typeInfo } from '../../src/types/types.js';
import type { Engine } from '../duckdb/engine.js';
import { readRows } from '../duckdb/pages.js';
import { lakeScanSql, type OpenFile } from './lake-sql.js';

const SURVEY_KEY = '_proteus/survey.json.gz';

export interface Survey {
  readonly fields: readonly Field[];
  /** The columns that the table had when the file was surveyed. */
  readonly columns: readonly ColumnSpec[];
  readonly rowCount: number;
  /** One for each of `columns`. Missing if the file has a time outside the years 1 to 9999. */
  readonly bounds: readonly Bounds[] | undefined;
}

export async function surveyFile(engine: Engine, columns: readonly ColumnSpec[], open: OpenFile): Promise<Survey> {
  // The result has two rows. For each column, the first has its minimum and count, the second its maximum and
  // `count(*)`.
  const summaries = columns.flatMap(({ name, type }, at) => {
    const value = `file.${quoteName(name)}`;
    return [
      { name: `e${at}`, type, sql: typeInfo(type).isOrdered ? `[min(${value}), max(${value})]` : `[NULL, NULL]` },
      { name: `c${at}`, type: 'int64' as const, sql: `[count(${value}), count(*)]` },
    ];
  });
  const list = summaries.map(({ name, sql }) => `unnest(${sql}) AS ${name}`);
  const read = await readRows(engine, `SELECT ${list} FROM (${lakeScanSql(columns, [open])}) AS file`, summaries);
  const rowCount = Number(integerAt(read.columns[1], 1));
  const bounds = columns.map(({ type }, at): Bounds => {
    const nullCount = rowCount - Number(integerAt(read.columns[2 * at + 1], 0));
    const isUnordered = !typeInfo(type).isOrdered && nullCount < rowCount;
    return { ...boundsOf(read.columns[2 * at]), nullCount, ...(isUnordered && { min: '' }) };
  });
  const areUsable = bounds.every((each, at) => isWithinDomain(columns[at], each));
  return { fields: open.fields, columns, rowCount, bounds: areUsable ? bounds : undefined };
}

/** False if the bounds of a time column reach outside the years 1 to 9999. */
export function isWithinDomain({ type }: ColumnSpec, { min, max }: Bounds): boolean {
  const { family, domain } = typeInfo(type);
  if (family !== 'time' || min === undefined || max === undefined) return true;
  return BigInt(min) >= domain[0] && BigInt(max) <= domain[1];
}

/**
 * Reads the surveys, by page key. If their file is damaged or of another version there are none, so no page is skipped.
 */
export async function readSurveys(home: Storage): Promise<Map<string, Survey>> {
  const bytes = await home.read(SURVEY_KEY);
  if (!bytes) return new Map();
  try {
    const { shapes, files } = surveyFileSchema.parse(JSON.parse(String(await promisify(gunzip)(bytes))));
    return new Map(
      files.map(({ key, shape, rowCount, bounds: stored }) => {
        const { fields, columns } = shapes[shape];
        const bounds = stored?.map(([nullCount, ...ends], at) => {
          const [min, max] = ends.map((end) => (end === null ? undefined : parseKey(columns[at].type, end)));
          return { nullCount, min, max };
        });
        return [key, { fields, columns, rowCount, bounds }];
      }),
    );
  } catch {
    return new Map();
  }
}

export async function writeSurveys(home: Storage, surveys: ReadonlyMap<string, Survey>): Promise<void> {
  const shapes = new Map<string, number>();
  const store = (key: Key | undefined) => (key === undefined ? null : String(key));
  const files = Array.from(surveys, ([key, { fields, columns, rowCount, bounds }]): SurveyFile['files'][number] => {
    const text = JSON.stringify({ fields, columns });
    const shape = shapes.get(text) ?? shapes.size;
    shapes.set(text, shape);
    return {
      key,
      shape,
      rowCount,
      bounds: bounds?.map((each) => [each.nullCount, store(each.min), store(each.max)]) ?? null,
    };
  });
  const content: SurveyFile = { version: 1, shapes: Array.from(shapes.keys(), (text) => JSON.parse(text)), files };
  await home.replace(SURVEY_KEY, await promisify(gzip)(JSON.stringify(content)));
}
