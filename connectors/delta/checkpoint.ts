/** Checkpoints are Parquet, which DuckDB converts to and from the JSON of the actions. */
import { rm, writeFile } from 'node:fs/promises';
import { quoteFile, quoteText } from '../../src/sql.js';
import type { Storage } from '../../src/storage.js';
import type { Engine } from '../duckdb/engine.js';
import { type Action, checkpointKey, decodeAction, encodeActions, LOG_FOLDER } from './actions.js';

const ACTIONS_AT_ONCE = 100;
const TEXT_MAP = 'MAP(VARCHAR, VARCHAR)';
const COLUMNS = {
  txn: 'STRUCT(appId VARCHAR, version BIGINT, lastUpdated BIGINT)',
  add: `STRUCT(path VARCHAR, partitionValues ${TEXT_MAP}, size BIGINT, modificationTime BIGINT, dataChange BOOLEAN, stats VARCHAR, tags ${TEXT_MAP})`,
  remove: `STRUCT(path VARCHAR, deletionTimestamp BIGINT, dataChange BOOLEAN, extendedFileMetadata BOOLEAN, partitionValues ${TEXT_MAP}, size BIGINT)`,
  metaData: `STRUCT(id VARCHAR, name VARCHAR, description VARCHAR, format STRUCT(provider VARCHAR, options ${TEXT_MAP}), schemaString VARCHAR, partitionColumns VARCHAR[], configuration ${TEXT_MAP}, createdTime BIGINT)`,
  protocol: 'STRUCT(minReaderVersion INTEGER, minWriterVersion INTEGER)',
};

export async function writeCheckpoint(
  storage: Storage,
  engine: Engine,
  version: number,
  actions: readonly Action[],
): Promise<void> {
  const columns = Object.entries(COLUMNS).map(([name, type]) => `${name}: ${quoteText(type)}`);
  await storage.publish(checkpointKey(version), async (path) => {
    const source = `${path}.json`;
    const read = `read_ndjson(${quoteFile(source)}, columns = {${columns}}, hive_partitioning = false)`;
    try {
      await writeFile(source, inParts(actions));
      await engine.withSession(({ connection }) =>
        connection.run(`COPY (FROM ${read}) TO ${quoteText(path)} (FORMAT parquet, COMPRESSION zstd)`),
      );
    } finally {
      await rm(source, { force: true });
    }
  });
  await storage.replace(
    `${LOG_FOLDER}/_last_checkpoint`,
    Buffer.from(JSON.stringify({ version, size: actions.length })),
  );
}

/** All the actions of a large table would be longer than a string can be. */
function* inParts(actions: readonly Action[]): Generator<Buffer> {
  for (let start = 0; start < actions.length; start += ACTIONS_AT_ONCE)
    yield encodeActions(actions.slice(start, start + ACTIONS_AT_ONCE));
}

export async function readCheckpoint(storage: Storage, engine: Engine, version: number): Promise<Action[]> {
  const [path] = await storage.localPaths([checkpointKey(version)]);
  const sql = `SELECT to_json(action) FROM read_parquet(${quoteFile(path)}, hive_partitioning = false) AS action`;
  const [lines = []] = await engine.withSession(async ({ connection }) => (await connection.run(sql)).getColumns());
  return lines.map((line) => decodeAction(String(line)));
}
