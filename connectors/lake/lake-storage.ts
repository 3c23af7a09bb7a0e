import { ProteusError } from '../../src/errors.js';
import type { Hold, Storage, StoredFile } from '../../src/storage.js';

export function notOurs(location: string): ProteusError {
  return new ProteusError(
    'UNSUPPORTED',
    `${location} is an indexed lake: someone else writes it, so it is not ours to ingest into, alter, compact, vacuum or verify. Use its own writer for that, and "proteus index" to change its indexes.`,
  );
}

/** What the storage needs of the lake. */
export type LakePages = Pick<Storage, 'location' | 'localPaths' | 'localPathOf' | 'close'>;

/**
 * An indexed lake as the operators see it. Keys under `_proteus/` lie in the home. Pages can be had only as local
 * copies, and every other key is refused, so no operator can write to the lake, whatever it tries.
 */
export class LakeStorage implements Storage {
  readonly location: string;
  readonly isRemote: boolean;
  private readonly home: Storage;
  private readonly pages: LakePages;

  constructor(home: Storage, pages: LakePages) {
    this.location = pages.location;
    this.isRemote = home.isRemote;
    this.home = home;
    this.pages = pages;
  }

  async read(key: string, spare?: Uint8Array): Promise<Uint8Array | undefined> {
    return this.home.read(this.own(key), spare);
  }

  async list(folder: string): Promise<string[]> {
    return this.home.list(this.own(folder));
  }

  async exists(key: string): Promise<boolean> {
    return this.home.exists(this.own(key));
  }

  async *walk(folder: string): AsyncGenerator<StoredFile> {
    yield* this.home.walk(this.own(folder));
  }

  /** Durable files are those that a commit will name, and there are no commits. */
  async create(): Promise<boolean> {
    throw notOurs(this.location);
  }

  async publish(): Promise<number> {
    throw notOurs(this.location);
  }

  async replace(key: string, bytes: Uint8Array): Promise<void> {
    return this.home.replace(this.own(key), bytes);
  }

  async delete(key: string): Promise<void> {
    return this.home.delete(this.own(key));
  }

  localPaths(keys: readonly string[], hold?: Hold): Promise<string[]> {
    return this.pages.localPaths(keys, hold);
  }

  localPathOf(key: string): string {
    return this.pages.localPathOf(key);
  }

  async close(): Promise<void> {
    await Promise.all([this.pages.close(), this.home.close()]);
  }

  private own(key: string): string {
    if (!key.startsWith('_proteus/')) throw notOurs(this.location);
    return key;
  }
}
