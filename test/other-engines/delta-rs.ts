import { write } from '../support/lakes.js';
import { ndjson, scratchFile, values } from '../support/tables.js';

export const once = (count) => ({ count, distinct: count });
export const numbers = (table, where = 'true', options = {}) =>
  values(table, `SELECT n::INT FROM events WHERE ${where} ORDER BY n`, options);
export const fileOf = (rows) => scratchFile('events.ndjson', ndjson(rows));
export const deltaRs = (path, code, given) => write(path, `table = DeltaTable(path)\n${code}`, given);
export const setProperties = (path, properties) =>
  deltaRs(path, "table.alter.set_table_properties(given['properties'], raise_if_not_exists=False)", { properties });

export const CLEAN_LOG = `table.alter.set_table_properties({'delta.logRetentionDuration': 'interval 0 seconds'})
table.create_checkpoint()
table.cleanup_metadata()`;
