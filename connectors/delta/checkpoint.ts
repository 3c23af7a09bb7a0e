/** Checkpoints are Parquet, which DuckDB converts to and from the JSON of the actions. */

import { readFile, rm, writeFile } from 'node:fs/promises';
import { quoteFile, quoteText } from '../../src/sql/quoting.js';
import type { Storage } from '../../src/storage.js';
import type { Engine } from '../duckdb/engine.js';
import { allChunks, columnValues } from '../duckdb/results.js';
import { type Action, checkpointKey, decodeAction, encodeActions, LAST_CHECKPOINT_KEY } from './actions.js';
import { BLANK_CHECKSUM, CHECKSUM_KEY, fillChecksum, inCheckpoint, verifyChecksum } from './checksums.js';
import type { Checkpoint } from './log-files.js';
import { PAGE_TAGS } from './page-actions.js';

const ACTIONS_AT_ONCE = 100;
const TEXT_MAP = 'MAP(VARCHAR, VARCHAR)';
const COLUMNS = {
  txn: 'STRUCT(appId VARCHAR, version BIGINT, lastUpdated BIGINT)',
  add: `STRUCT(path VARCHAR, partitionValues ${TEXT_MAP}, size BIGINT, modificationTime BIGINT, dataChange BOOLEAN, stats VARCHAR, tags ${TEXT_MAP})`,
  remove: `STRUCT(path VARCHAR, deletionTimestamp BIGINT, dataChange BOOLEAN, extendedFileMetadata BOOLEAN, partitionValues ${TEXT_MAP}, size BIGINT)`,
  metaData: `STRUCT(id VARCHAR, name VARCHAR, description VARCHAR, format STRUCT(provider VARCHAR, options ${TEXT_MAP}), schemaString VARCHAR, partitionColumns VARCHAR[], configuration ${TEXT_MAP}, createdTime BIGINT)`,
  protocol:
    'STRUCT(minReaderVersion INTEGER, minWriterVersion INTEGER, readerFeatures VARCHAR[], writerFeatures VARCHAR[])',
};

export async function writeCheckpoint(
  storage: Storage,
  engine: Engine,
  version: number,
  actions: readonly Action[],
): Promise<void> {
  const columns = Object.entries(COLUMNS).map(([name, type]) => `${name}: ${quoteText(type)}`);
  const options = `FORMAT parquet, COMPRESSION zstd, KV_METADATA {'${CHECKSUM_KEY}': '${BLANK_CHECKSUM}'}`;
  await storage.publish(checkpointKey(version), async (path) => {
    const source = `${path}.json`;
    const read = `read_ndjson(${quoteFile(source)}, columns = {${columns}}, hive_partitioning = false)`;
    try {
      await writeFile(source, inParts(actions));
      await engine.withSession(({ connection }) =>
        connection.run(`COPY (FROM ${read}) TO ${quoteText(path)} (${options})`),
      );
      await writeFile(path, fillChecksum(await readFile(path), inCheckpoint));
    } finally {
      await rm(source, { force: true });
    }
  });
  await storage.replace(LAST_CHECKPOINT_KEY, Buffer.from(JSON.stringify({ version, size: actions.length })));
}

/** Encodes the actions a few at a time, since those of a large table would exceed the longest string. */
function* inParts(actions: readonly Action[]): Generator<Buffer> {
  for (let start = 0; start < actions.length; start += ACTIONS_AT_ONCE)
    yield encodeActions(actions.slice(start, start + ACTIONS_AT_ONCE));
}

/** Throws if the checkpoint is damaged. */
export async function readCheckpoint(storage: Storage, engine: Engine, { keys }: Checkpoint): Promise<Action[]> {
  const parts: Action[][] = [];
  for (const key of keys) parts.push(await readCheckpointPart(engine, (await storage.localPaths([key]))[0]));
  const actions = parts.flat();
  if (!actions.some(({ metaData }) => metaData)) throw new Error('it has no metaData action');
  return actions;
}

/** Most actions add one of our pages. Those are read as columns, which takes half the time of JSON. */
const OWN_TAGS = PAGE_TAGS.map(quoteText);
const IS_OWN_ADD = `add.path IS NOT NULL AND add.size IS NOT NULL AND cardinality(add.tags) > 0 AND list_has_all([${OWN_TAGS}], map_keys(add.tags)) AND cardinality(add.partitionValues) = 0`;
const MEMBERS = ['path', 'size::DOUBLE', 'modificationTime::DOUBLE', 'stats', ...OWN_TAGS.map((tag) => `tags[${tag}]`)];
const OWN_SELECT = `SELECT CASE WHEN ${IS_OWN_ADD} THEN NULL ELSE to_json(action) END, ${MEMBERS.map((member) => `add.${member}`)}`;

/**
 * We cast another engine's actions to our own struct types, so that one statement reads both. That also drops
 * `stats_parsed`, which may hold a NaN that JSON cannot.
 */
const WIDE_ADD = COLUMNS.add.replace(/\)$/, ', deletionVector STRUCT(storageType VARCHAR))');
const AS_OURS = Object.entries({ ...COLUMNS, add: WIDE_ADD });

export async function readCheckpointPart(engine: Engine, path: string): Promise<Action[]> {
  const isOurs = verifyChecksum(await readFile(path), inCheckpoint);
  const file = `read_parquet(${quoteFile(path)}, hive_partitioning = false)`;
  const result = await engine.withSession(async ({ connection }) => {
    if (isOurs) return connection.run(`${OWN_SELECT} FROM ${file} AS action`);
    const present = (await connection.run(`FROM ${file} LIMIT 0`)).columnNames();
    const columns = AS_OURS.map(([name, type]) => `${present.includes(name) ? name : 'NULL'}::${type} AS ${name}`);
    return connection.run(`${OWN_SELECT} FROM (SELECT ${columns} FROM ${file}) AS action`);
  });
  const types = result.columnTypes();
  return allChunks(result).flatMap((chunk) => {
    const [lines, paths, sizes, times, stats, ...tagValues] = types.map((type, column) =>
      columnValues(chunk, column, type),
    );
    return lines.map((line, row): Action => {
      if (line !== null) return decodeAction(String(line));
      const tags: Record<string, string> = {};
      for (const [at, values] of tagValues.entries())
        if (values[row] !== null) tags[PAGE_TAGS[at]] = String(values[row]);
      const add = {
        path: String(paths[row]),
        partitionValues: {},
        size: Number(sizes[row]),
        modificationTime: Number(times[row]),
        dataChange: false,
        stats: stats[row]?.toString(),
        tags,
      };
      return { add };
    });
  });
}
