import type { DuckDBType } from '@duckdb/node-api';
import type { ColumnType } from '../../schemas/column-types.js';
import { duckdb } from './api.js';

/** The column type that holds every value of a type found in someone's Parquet file. */
export function naturalType(type: DuckDBType): ColumnType {
  const { DuckDBTypeId: Id } = duckdb;
  switch (type.typeId) {
    case Id.BOOLEAN:
      return 'boolean';
    case Id.TINYINT:
    case Id.SMALLINT:
    case Id.INTEGER:
    case Id.UTINYINT:
    case Id.USMALLINT:
      return 'int32';
    case Id.BIGINT:
    case Id.UINTEGER:
      return 'int64';
    case Id.UBIGINT:
      return 'uint64';
    case Id.FLOAT:
    case Id.DOUBLE:
      return 'float64';
    case Id.DECIMAL:
      return `decimal(${type.width},${type.scale})`;
    case Id.DATE:
      return 'date';
    case Id.TIMESTAMP:
    case Id.TIMESTAMP_S:
    case Id.TIMESTAMP_MS:
    case Id.TIMESTAMP_NS:
    case Id.TIMESTAMP_TZ:
      return 'timestamp';
    case Id.BLOB:
      return 'binary';
    case Id.LIST:
    case Id.ARRAY:
    case Id.STRUCT:
    case Id.MAP:
    case Id.UNION:
    case Id.VARIANT:
      return 'json';
    default:
      return type.alias === 'JSON' ? 'json' : 'string';
  }
}
