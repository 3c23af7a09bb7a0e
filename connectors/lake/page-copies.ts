import type { LakeFiles } from '../../src/lake/lake.js';
import { quoteName, quoteText } from '../../src/sql/quoting.js';
import type { Hold } from '../../src/storage.js';
import type { DeltaLog } from '../delta/log.js';
import { storedType } from '../duckdb/column-types.js';
import type { Engine } from '../duckdb/engine.js';
import type { PageReader } from '../duckdb/pages.js';
import { DiskCache, type DiskCacheOptions } from '../storage/disk-cache.js';
import type { LakePages } from './lake-storage.js';

type Lake = PageReader & Pick<DeltaLog, 'snapshot'> & { readonly files: LakeFiles };

/**
 * A lake's files rewritten as pages like ours, in the disk cache, for the operators that redesign filters. Given the
 * file itself they would read its partition columns as NULL, and build a filter that skips its rows. Queries do not
 * come this way.
 */
export class PageCopies implements LakePages {
  readonly location: string;
  private readonly lake: Lake;
  private readonly engine: Engine;
  private readonly cache: DiskCache;

  constructor(lake: Lake, engine: Engine, options: DiskCacheOptions) {
    this.location = lake.files.location;
    this.lake = lake;
    this.engine = engine;
    this.cache = new DiskCache(options);
  }

  localPaths(keys: readonly string[], hold?: Hold): Promise<string[]> {
    const { schema, pages } = this.lake.snapshot;
    const keysInCache = new Map(keys.map((key) => [this.keyInCache(key), key]));
    const copy = async (keyInCache: string, target: string) => {
      const page = pages.find(({ key }) => key === keysInCache.get(keyInCache));
      if (!page) return false;
      const scanOf = await this.lake.open(schema.columns, [page]);
      const values = schema.columns.map(
        ({ name, type }) => `${quoteName(name)}::${storedType(type)} AS ${quoteName(name)}`,
      );
      const sql = `COPY (SELECT ${values} FROM (${scanOf([page])})) TO ${quoteText(target)} (FORMAT parquet, USE_TMP_FILE false)`;
      await this.engine.withSession(({ connection }) => connection.run(sql));
      return true;
    };
    return this.cache.paths(
      keys.map((key) => this.keyInCache(key)),
      copy,
      hold,
    );
  }

  localPathOf(key: string): string {
    return this.cache.pathOf(this.keyInCache(key));
  }

  async close(): Promise<void> {
    await Promise.all([this.cache.close(), this.lake.files.close()]);
  }

  /** A copy made before a column was added lacks it, though the file may not. */
  private keyInCache(key: string): string {
    return `${this.lake.snapshot.schema.columns.length} ${key}`;
  }
}
