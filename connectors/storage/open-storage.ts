import { writeFile } from 'node:fs/promises';
import { ProteusError } from '../../src/errors.js';
import type { Storage } from '../../src/storage.js';
import { isS3Url, type S3Options } from '../s3/options.js';
import type { DiskCacheOptions } from './disk-cache.js';
import { LocalStorage } from './local-storage.js';

export interface StorageOptions extends DiskCacheOptions {
  /** How to reach a table at an s3:// URL. */
  readonly s3?: S3Options;
}

export async function openStorage(location: string, options: StorageOptions = {}): Promise<Storage> {
  checkLocation(location);
  if (!isS3Url(location)) return new LocalStorage(location);
  const { S3Storage } = await import('../s3/s3-storage.js');
  return S3Storage.open(location, options);
}

/** Durably stores a file whose content is in memory. */
export async function publishBytes(storage: Storage, key: string, content: Uint8Array | string): Promise<void> {
  await storage.publish(key, (path) => writeFile(path, content));
}

export function checkLocation(location: string): void {
  if (typeof location !== 'string' || location === '')
    throw new ProteusError('INVALID_ARGUMENT', "Give the table's folder or s3:// URL as a string.");
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(location)?.[1];
  if (scheme && !isS3Url(location))
    throw new ProteusError('UNSUPPORTED', `A table cannot be kept at a ${scheme}:// URL. Give a folder or s3:// URL.`);
}
