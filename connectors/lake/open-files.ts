import type { LakeFiles, Lister } from '../../src/lake/lake.js';
import { LOG_FOLDER } from '../delta/actions.js';
import type { Engine } from '../duckdb/engine.js';
import { isS3Url } from '../s3/options.js';
import { checkLocation, type StorageOptions } from '../storage/open-storage.js';
import { deltaLister } from './delta-lister.js';
import { folderLister } from './folder-lister.js';
import { LocalLakeFiles } from './local-files.js';

export async function openLakeFiles(location: string, options: StorageOptions): Promise<LakeFiles> {
  checkLocation(location);
  if (!isS3Url(location)) return new LocalLakeFiles(location);
  const { S3LakeFiles } = await import('../s3/s3-lake-files.js');
  return S3LakeFiles.open(location, options);
}

export async function listerOf(files: LakeFiles, engine: Engine): Promise<Lister> {
  if ((await files.list(LOG_FOLDER)).length > 0) return deltaLister(files, engine);
  return folderLister(files);
}
