import type { FileVersion, LakeFiles } from '../../src/lake/lake.js';
import type { Hold } from '../../src/storage.js';
import { DiskCache, type DiskCacheOptions } from '../storage/disk-cache.js';
import { Bucket } from './bucket.js';
import type { S3Options } from './options.js';

/** Reads the files of someone else's table below a prefix of a bucket. It has no way to write there. */
export class S3LakeFiles implements LakeFiles {
  readonly location: string;
  readonly isRemote = true;
  private readonly bucket: Pick<Bucket, 'read' | 'head' | 'names' | 'objects' | 'download' | 'close'>;
  private readonly cache: DiskCache;

  private constructor(bucket: Bucket, cache: DiskCache) {
    this.location = bucket.url;
    this.bucket = bucket;
    this.cache = cache;
  }

  static async open(url: string, options: DiskCacheOptions & { s3?: S3Options }): Promise<S3LakeFiles> {
    return new S3LakeFiles(await Bucket.open(url, options.s3), new DiskCache(options));
  }

  read(path: string): Promise<Uint8Array | undefined> {
    return this.bucket.read(path);
  }

  async find(path: string): Promise<FileVersion | undefined> {
    const found = await this.bucket.head(path);
    return found && { path, byteCount: found.ContentLength ?? 0, revision: String(found.ETag), etag: found.ETag };
  }

  list(folder: string): Promise<string[]> {
    return this.bucket.names(folder);
  }

  async *walk(): AsyncGenerator<FileVersion> {
    for await (const { key, byteCount, etag } of this.bucket.objects(''))
      yield { path: key, byteCount, revision: etag, etag };
  }

  /** An object that was replaced after the listing counts as missing, so its rows are not mistaken for the old ones. */
  localPaths(files: readonly FileVersion[], hold?: Hold): Promise<string[]> {
    const byKey = new Map(files.map((file) => [cacheKeyOf(file), file]));
    const fetch = async (key: string, target: string) => {
      const file = byKey.get(key);
      if (!file) return false;
      const { path, etag, byteCount } = file;
      return this.bucket.download(path, target, etag === undefined ? undefined : { etag, byteCount });
    };
    return this.cache.paths(files.map(cacheKeyOf), fetch, hold);
  }

  localPathOf(file: FileVersion): string {
    return this.cache.pathOf(cacheKeyOf(file));
  }

  async close(): Promise<void> {
    this.bucket.close();
    await this.cache.close();
  }
}

function cacheKeyOf({ path, byteCount, revision }: FileVersion): string {
  return JSON.stringify([path, byteCount, revision]);
}
