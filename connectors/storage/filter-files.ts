import { randomUUID } from 'node:crypto';
import type { BuiltFilter, StoredFilter } from '../../src/indexes/filter-file.js';
import { decodeFilterFile, encodeFilterFile, FILTERS_FOLDER, filterKeyOf } from '../../src/indexes/filter-file.js';
import type { Index } from '../../src/indexes/index.js';
import type { Page } from '../../src/page.js';
import type { Storage } from '../../src/storage.js';

/** Each rebuild writes new content to this file, which tells other processes to drop the filters that they hold. */
const STAMP_KEY = `${FILTERS_FOLDER}/_rebuilt`;

/** Reads and writes a table's filter files. It keeps none in memory. */
export class FilterFiles {
  protected readonly storage: Storage;
  private readonly ownId = randomUUID();
  private lastForeignStamp: string | undefined;
  private foreignRebuilds = 0;

  constructor(storage: Storage) {
    this.storage = storage;
  }

  /** Returns undefined if the file is missing or unusable. The filter may be backed by `buffer`, if it fits there. */
  async read(index: Index, page: Page, buffer?: Uint8Array): Promise<StoredFilter | undefined> {
    const bytes = await this.storage.read(filterKeyOf(index, page), buffer).catch(() => undefined);
    return bytes && decodeFilterFile(index, page, bytes);
  }

  write(index: Index, page: Page, filter: BuiltFilter): Promise<void> {
    return this.storage.replace(filterKeyOf(index, page), encodeFilterFile(index, page, filter));
  }

  /** Returns a number that changes whenever another process has announced a rebuild. */
  async generation(): Promise<number> {
    const stamp = new TextDecoder().decode(await this.storage.read(STAMP_KEY).catch(() => undefined));
    if (stamp !== this.lastForeignStamp && !stamp.startsWith(this.ownId)) {
      this.lastForeignStamp = stamp;
      this.foreignRebuilds++;
    }
    return this.foreignRebuilds;
  }

  async announceRebuild(): Promise<void> {
    // Reads the file before overwriting it, or another process's announcement in it would be missed.
    await this.generation();
    await this.storage.replace(STAMP_KEY, Buffer.from(`${this.ownId} ${Date.now()}`));
  }
}
