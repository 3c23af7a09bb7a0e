import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { quoteFile } from '../../src/sql/quoting.js';
import type { Engine } from './engine.js';

/**
 * Evaluates SQL conditions on the rows of a Parquet file that is in memory. For each row, it gives the index of the
 * first condition that is not true of it, or -1. A condition that fails on a row, as by an overflow, is not true of it.
 */
export async function firstFailedConditions(
  engine: Engine,
  parquet: Uint8Array,
  conditions: readonly string[],
): Promise<number[]> {
  const folder = await mkdtemp(join(tmpdir(), 'proteus-rows-'));
  try {
    const path = join(folder, 'rows.parquet');
    await writeFile(path, parquet);
    const cases = conditions.map((sql, at) => `WHEN TRY((${sql}\n)) IS NOT TRUE THEN ${at}`);
    const select = `SELECT CASE ${cases.join(' ')} ELSE -1 END FROM read_parquet(${quoteFile(path)}, hive_partitioning = false)`;
    return await engine.withSession(async (session) => {
      await session.useTimeZone('UTC');
      const [failed = []] = await (await session.connection.run(select)).getColumns();
      return failed.map(Number);
    });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
