import { type BigIntStats, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { messageOf, ProteusError } from '../../src/errors.js';
import type { FileVersion, LakeFiles } from '../../src/lake/lake.js';
import { LocalStorage } from '../storage/local-storage.js';

/** The limit on depth, which ends a walk that symbolic links have led in a circle. */
const DEPTH_MAX = 32;

export class LocalLakeFiles implements LakeFiles {
  readonly location: string;
  readonly isRemote = false;
  private readonly storage: Pick<LocalStorage, 'read' | 'list' | 'location'>;

  constructor(folder: string) {
    this.storage = new LocalStorage(folder);
    this.location = this.storage.location;
  }

  read(path: string): Promise<Uint8Array | undefined> {
    return this.storage.read(path);
  }

  async find(path: string): Promise<FileVersion | undefined> {
    const stats = this.statOf(path);
    return stats?.isFile() ? versionOf(path, stats) : undefined;
  }

  list(folder: string): Promise<string[]> {
    return this.storage.list(folder);
  }

  /** Symbolic links are followed, as other engines follow them. Skipping one would drop rows. */
  async *walk(isSkipped: (folder: string) => boolean): AsyncGenerator<FileVersion> {
    // A missing folder is an error, or a volume that is not mounted would look like a table with no rows.
    if (!this.statOf(''))
      throw new ProteusError('TABLE_NOT_FOUND', `There is no folder ${this.location}. Check the path.`);
    for (const folders = ['']; folders.length > 0; ) {
      const folder = String(folders.pop());
      if (folder.split('/').length > DEPTH_MAX) throw this.failure(folder, `it is over ${DEPTH_MAX} folders deep`);
      for (const name of await this.list(folder)) {
        const stats = this.statOf(folder + name);
        if (stats?.isFile()) yield versionOf(folder + name, stats);
        else if (stats?.isDirectory() && !isSkipped(folder + name)) folders.push(`${folder}${name}/`);
      }
    }
  }

  async localPaths(files: readonly FileVersion[]): Promise<string[]> {
    return files.map((file) => this.localPathOf(file));
  }

  localPathOf({ path }: FileVersion): string {
    return this.location + sep + path;
  }

  async close(): Promise<void> {}

  private statOf(path: string): BigIntStats | undefined {
    try {
      return statSync(join(this.location, path), { bigint: true, throwIfNoEntry: false });
    } catch (error) {
      throw this.failure(path, messageOf(error));
    }
  }

  private failure(path: string, reason: string): ProteusError {
    const message = `Cannot read ${join(this.location, path)}: ${reason}. Check its permissions and links.`;
    return new ProteusError('STORAGE_FAILED', message);
  }
}

/** The revision includes ctime, because `cp -p` and `rsync -t` can leave the size and modification time unchanged. */
function versionOf(path: string, { size, mtimeNs, ctimeNs, ino }: BigIntStats): FileVersion {
  return { path, byteCount: Number(size), revision: `${mtimeNs} ${ctimeNs} ${ino}` };
}
