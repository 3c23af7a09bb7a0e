import type { DuckDBPreparedStatement, DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { ProteusError } from '../../src/errors.js';
import { foldName } from '../../src/sql/quoting.js';
import { microsOfDate } from '../../src/time/precise-date.js';
import { duckdb } from './api.js';

type Scalar = null | boolean | number | bigint | string | Date | Uint8Array;

/** A string takes the type of what it is compared with, as a quoted literal does. An array is a SQL list. */
export type Parameter = Scalar | readonly Scalar[];

/** An array for `?` or `$1`; an object for `$name`. */
export type Parameters = readonly Parameter[] | Readonly<Record<string, Parameter>>;

export interface TypedValue {
  readonly value: DuckDBValue;
  readonly type: DuckDBType;
}

/** The parameters by their names in lower case. Unnamed ones are called 1, 2 and so on. */
export type BoundParameters = ReadonlyMap<string, TypedValue>;

export const LIST_ITEMS_MAX = 100_000;

export function checkListLength(length: number, what: string): void {
  if (length <= LIST_ITEMS_MAX) return;
  throw new ProteusError(
    'QUERY_FAILED',
    `${what} has over ${LIST_ITEMS_MAX} values. Split the query, or join a file of the values.`,
  );
}

export function typeParameters(parameters: Parameters = []): BoundParameters {
  if (typeof parameters !== 'object' || parameters === null)
    throw new ProteusError('INVALID_ARGUMENT', 'Give params as an array, or as an object of named values.');
  const entries = Array.isArray(parameters)
    ? parameters.map((value, at) => [String(at + 1), value] as const)
    : Object.entries(parameters);
  return new Map(entries.map(([name, value]) => [foldName(name), typed(value, name)]));
}

/** A `prefix` marks a statement of our own, which uses only some parameters and has the prefix before each name. */
export function bindParameters(statement: DuckDBPreparedStatement, parameters: BoundParameters, prefix = ''): void {
  for (let number = 1; number <= statement.parameterCount; number++) {
    const name = statement.parameterName(number).slice(prefix.length);
    const parameter = parameters.get(foldName(name));
    if (!parameter)
      throw new ProteusError(
        'INVALID_ARGUMENT',
        `The statement has a parameter $${name}, and no value was given for it.`,
      );
    if (parameter.value === null) statement.bindNull(number);
    else statement.bindValue(number, parameter.value, parameter.type);
  }
  if (prefix === '' && parameters.size > statement.parameterCount) {
    throw new ProteusError(
      'INVALID_ARGUMENT',
      `The statement has ${statement.parameterCount} parameters, and ${parameters.size} values were given.`,
    );
  }
}

function typed(value: unknown, name: string): TypedValue {
  if (value === null) return { value, type: duckdb.SQLNULL };
  if (typeof value === 'boolean') return { value, type: duckdb.BOOLEAN };
  if (typeof value === 'string') return { value, type: duckdb.VARCHAR };
  if (typeof value === 'number' && !Number.isSafeInteger(value)) return { value, type: duckdb.DOUBLE };
  if (typeof value === 'number')
    return value === (value | 0) ? { value, type: duckdb.INTEGER } : typed(BigInt(value), name);
  if (typeof value === 'bigint' && value === BigInt.asIntN(64, value)) return { value, type: duckdb.BIGINT };
  if (typeof value === 'bigint' && value === BigInt.asIntN(128, value)) return { value, type: duckdb.HUGEINT };
  if (value instanceof Uint8Array) return { value: duckdb.blobValue(value), type: duckdb.BLOB };
  if (value instanceof Date && !Number.isNaN(value.getTime()))
    return { value: duckdb.timestampTZValue(microsOfDate(value)), type: duckdb.TIMESTAMPTZ };
  if (Array.isArray(value)) checkListLength(value.length, `Parameter $${name}`);
  const list = Array.isArray(value) ? typedList(value.map((item) => typed(item, name))) : undefined;
  if (list) return list;
  const allowed =
    'null, a boolean, a number, a bigint of up to 128 bits, a string, a valid Date, bytes, or an array of one of those kinds';
  throw new ProteusError('INVALID_ARGUMENT', `Parameter $${name} cannot be given to SQL. Make it ${allowed}.`);
}

function typedList(items: readonly TypedValue[]): TypedValue | undefined {
  const types = new Set(items.filter(({ value }) => value !== null).map(({ type }) => type));
  const widest = [duckdb.DOUBLE, duckdb.HUGEINT, duckdb.BIGINT, duckdb.INTEGER];
  if (types.size > 1 && ![...types].every((type) => widest.some((numeric) => numeric === type))) return undefined;
  const type = widest.find((numeric) => types.has(numeric)) ?? [...types][0] ?? duckdb.SQLNULL;
  const convert = ({ value }: TypedValue): DuckDBValue => {
    if (typeof value !== 'number' && typeof value !== 'bigint') return value;
    return type === duckdb.DOUBLE || type === duckdb.INTEGER ? Number(value) : BigInt(value);
  };
  return { value: duckdb.listValue(items.map(convert)), type: duckdb.LIST(type) };
}
