// The public entry point. Whatever is exported here must keep working in every later release.
export type { Parameter, Parameters } from '../connectors/duckdb/parameters.js';
export type { Value } from '../connectors/duckdb/results.js';
export type { DeadLetter } from '../connectors/storage/dead-letter-files.js';
export type { ConsumeOptions } from '../operators/consume/consume.js';
export type { TableReport } from '../operators/inspect.js';
export type { Explanation } from '../operators/query/explain.js';
export type { QueryStats } from '../operators/query/query.js';
export type { QueryOptions } from '../operators/query/route.js';
export type { TableOptions } from '../operators/store.js';
export type { Alteration } from '../operators/upkeep/alter.js';
export type { UpkeepOptions } from '../operators/upkeep/upkeep.js';
export type { VacuumOptions, VacuumResult } from '../operators/upkeep/vacuum.js';
export type { VerifyResult } from '../operators/verify/verify.js';
export type { IngestResult } from '../operators/write/ingest.js';
export type { TableDefinition, TableDefinitionInput } from '../schemas/table-definition.js';
export { type ErrorCode, ProteusError } from '../src/errors.js';
export { createTable, type IngestOptions, openTable, type QueryResult, type Row, type Table } from './table.js';
