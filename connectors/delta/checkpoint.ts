/** Checkpoints are Parquet, which DuckDB converts to and from the JSON of the actions. */

import { rm, writeFile } from 'node:fs/promises';
import { quoteFile, quoteText } from '../../src/sql.js';
import type { Storage } from '../../src/storage.js';
import type { Engine } from '../duckdb/engine.js';
import { allChunks, columnValues } from '../duckdb/results.js';
import { type Action, checkpointKey, decodeAction, encodeActions, LOG_FOLDER } from './actions.js';
import { BOUNDS_TAG, CHECKSUM_TAG } from './page-actions.js';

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

/** Nearly every action is the `add` of one of our pages. Its members are read as columns, which takes half the time of JSON. */
const OWN_TAGS = [BOUNDS_TAG, CHECKSUM_TAG].map(quoteText);
const IS_OWN_ADD = `action.add.path IS NOT NULL AND action.add.size IS NOT NULL AND map_keys(action.add.tags) = [${OWN_TAGS}] AND cardinality(action.add.partitionValues) = 0`;
const MEMBERS = ['path', 'size::DOUBLE', 'modificationTime::DOUBLE', 'stats', ...OWN_TAGS.map((tag) => `tags[${tag}]`)];
const WITH_MEMBERS = `CASE WHEN ${IS_OWN_ADD} THEN NULL ELSE to_json(action) END, ${MEMBERS.map((member) => `action.add.${member}`)}`;

export async function readCheckpoint(storage: Storage, engine: Engine, version: number): Promise<Action[]> {
  const [path] = await storage.localPaths([checkpointKey(version)]);
  const from = `FROM read_parquet(${quoteFile(path)}, hive_partitioning = false) AS action`;
  // Another engine's checkpoint may lack some of those members.
  const result = await engine.withSession(({ connection }) =>
    connection.run(`SELECT ${WITH_MEMBERS} ${from}`).catch(() => connection.run(`SELECT to_json(action) ${from}`)),
  );
  const types = result.columnTypes();
  return allChunks(result).flatMap((chunk) => {
    const [lines, paths, sizes, times, stats, bounds, checksums] = types.map((type, column) =>
      columnValues(chunk, column, type),
    );
    return lines.map((line, row): Action => {
      if (line !== null) return decodeAction(String(line));
      const add = {
        path: String(paths[row]),
        partitionValues: {},
        size: Number(sizes[row]),
        modificationTime: Number(times[row]),
        dataChange: false,
        stats: stats[row]?.toString(),
        tags: { [BOUNDS_TAG]: bounds[row]?.toString() ?? null, [CHECKSUM_TAG]: checksums[row]?.toString() ?? null },
      };
      return { add };
    });
  });
}
