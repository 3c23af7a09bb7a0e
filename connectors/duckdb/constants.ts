import type { DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { bytesKey } from '../../src/keys/key.js';
import { type Constant, PARAMETER_PREFIX, textConstant, WHOLE_DIGITS } from '../../src/pruning/constants.js';
import { MICROS_PER_DAY } from '../../src/time/calendar.js';
import { duckdb } from './api.js';
import type { Session } from './engine.js';
import type { BoundParameters } from './parameters.js';
import { columnValues } from './results.js';
import { run } from './statements.js';

/**
 * Has DuckDB evaluate expressions that read no row. A value is undefined if it fails, is NULL, or has a type that we
 * don't compare. The call throws if an expression cannot be bound, as a volatile one such as `random()` cannot. It also
 * throws on an error that TRY does not catch, such as an unknown time zone, and that aborts the transaction.
 */
export async function evaluate(
  session: Session,
  expressions: readonly string[],
  parameters: BoundParameters,
): Promise<(Constant | undefined)[]> {
  const result = await run(session, `SELECT ${expressions.map((sql) => `TRY(${sql})`)}`, parameters, PARAMETER_PREFIX);
  if (result.rowCount !== 1) return [];
  const chunk = result.getChunk(0);
  return result.columnTypes().map((type, at) => {
    const [value] = columnValues(chunk, at, type);
    return value === null ? undefined : constantOf(value, type, false);
  });
}

/** Converts a DuckDB value for pruning. `isLiteral` marks text that takes the type of what it is compared with. */
export function constantOf(value: DuckDBValue, type: DuckDBType, isLiteral: boolean): Constant | undefined {
  const { DuckDBTypeId: Id } = duckdb;
  if (value === null) return { kind: 'null' };
  if (type.alias) return undefined;
  if (typeof value === 'boolean') return { kind: 'boolean', value };
  if (typeof value === 'string') return type.typeId === Id.VARCHAR ? textConstant(value, isLiteral) : undefined;
  if (typeof value === 'number' || typeof value === 'bigint') {
    const wholeDigits = WHOLE_DIGITS[Id[type.typeId]];
    if (wholeDigits !== undefined) return { kind: 'exact', unscaled: BigInt(value), scale: 0, wholeDigits };
    return typeof value === 'number' ? { kind: 'float', value, isSingle: type.typeId === Id.FLOAT } : undefined;
  }
  if (value instanceof duckdb.DuckDBDecimalValue)
    return { kind: 'exact', unscaled: value.value, scale: value.scale, wholeDigits: value.width - value.scale };
  if (value instanceof duckdb.DuckDBBlobValue) return { kind: 'blob', key: bytesKey(value.bytes) };
  if (value instanceof duckdb.DuckDBDateValue)
    return { kind: 'time', type: 'date', micros: BigInt(value.days) * MICROS_PER_DAY };
  if (value instanceof duckdb.DuckDBTimestampValue) return { kind: 'time', type: 'timestamp', micros: value.micros };
  if (value instanceof duckdb.DuckDBTimestampTZValue) return { kind: 'time', type: 'instant', micros: value.micros };
  if (value instanceof duckdb.DuckDBIntervalValue)
    return { kind: 'interval', months: value.months, days: value.days, micros: value.micros };
  if (!(value instanceof duckdb.DuckDBListValue) || type.typeId !== Id.LIST) return undefined;
  const items = value.items.map((item) => constantOf(item, type.valueType, isLiteral));
  return items.every((item) => item !== undefined) ? { kind: 'list', items } : undefined;
}
