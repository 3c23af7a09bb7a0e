/** Partition values, which come as text from a folder's name or a Delta log. */
import type { ColumnType } from '../../schemas/column-types.js';
import { quoteText } from '../sql/quoting.js';
import { sqlType, typeInfo } from '../types/types.js';
import type { LakeFile } from './lake.js';

const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';
const DATE = /^\d{4}-\d\d-\d\d$/;

/** The `name=value` folders above a file. */
export function hivePartitionOf(path: string): LakeFile['partition'] {
  const pairs = path.split('/').slice(0, -1);
  return pairs.flatMap((pair) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    return name === undefined ? [] : [[unescaped(name), value === HIVE_NULL ? null : unescaped(value)] as const];
  });
}

/** A percent sign that starts no escape stands for itself. */
function unescaped(text: string): string {
  return text.replaceAll(/(%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

/**
 * Chooses integers, dates or text for a partition column. `07` stays text, since it may be a code that differs from
 * `7`.
 */
export function inferPartitionType(values: readonly (string | null)[]): ColumnType {
  const given = values.filter((value) => value !== null);
  if (given.length === 0) return 'string';
  if (given.every((value) => /^(0|-?[1-9]\d{0,17})$/.test(value))) return 'int64';
  const isDate = (value: string) => DATE.test(value) && new Date(value).toJSON()?.startsWith(value);
  return given.every(isDate) ? 'date' : 'string';
}

/** Writes a partition value as SQL. Returns undefined if the type cannot hold it exactly, where a cast would round it. */
export function partitionSql(value: string | null, type: ColumnType): string | undefined {
  if (value === null) return `NULL::${sqlType(type)}`;
  if (!typeInfo(type).partitionPattern?.test(value)) return undefined;
  // A time that states no zone is in UTC, whatever the zone of the query.
  const isZoneless = type === 'timestamp' && !/:.*(Z|[+-]\d\d(:?\d\d)?)$/.test(value);
  const text = isZoneless ? `${value}${DATE.test(value) ? ' 00:00:00' : ''}+00` : value;
  return `${quoteText(text)}::${sqlType(type)}`;
}
