/** A filter as a file: see docs/formats/filter-file.md. */
import { createHash } from 'node:crypto';
import type { Index, Layout } from '../definition.js';
import { FilterError } from '../filter/internal.js';
import type { Page } from '../snapshot.js';
import { loadPageFilter, type PageFilter } from './page-filter.js';

export const FILTERS_FOLDER = '_proteus/filters';

/** Covers this envelope and the encoding of keys. The filter inside has a version and a checksum of its own. */
const MAGIC_AND_VERSION = 'proteus-filter 1';

/** Names, writes and reads the filter files of one index. */
export class FilterFiles {
  private readonly specs: Layout['columns'];
  private readonly identity: string;
  private readonly suffix: string;

  constructor(layout: Layout, index: Index) {
    this.specs = index.columns.map((column) => layout.columns[column]);
    this.identity = JSON.stringify(this.specs.map(({ name, type }) => [name, type]));
    this.suffix = `${shortHash(this.identity, 12)}.filter`;
  }

  /** Pages that other engines wrote can have any name, so theirs are hashed. */
  keyOf({ key }: Page): string {
    const name = /^[\w-]+\/([\da-f-]{36})\.parquet$/.exec(key)?.[1] ?? shortHash(key, 32);
    return `${FILTERS_FOLDER}/${name}.${this.suffix}`;
  }

  encode(page: Page, filter: Uint8Array): Uint8Array {
    return Buffer.concat([this.header(page), filter]);
  }

  /** Undefined if the file is damaged, of an unknown version, or made for another page or index. */
  decode(page: Page, bytes: Uint8Array): PageFilter | undefined {
    const header = this.header(page);
    if (!header.equals(bytes.subarray(0, header.length))) return undefined;
    try {
      return loadPageFilter(
        this.specs.map(({ type }) => type),
        bytes.subarray(header.length),
      );
    } catch (error) {
      if (error instanceof FilterError) return undefined;
      throw error;
    }
  }

  /** Padded to a multiple of 8 bytes, so that the filter after it can be used without copying. */
  private header({ key, byteCount }: Page): Buffer {
    const text = `${MAGIC_AND_VERSION}\n${JSON.stringify(key)} ${byteCount}\n${this.identity}\n`;
    return Buffer.from(text + '\n'.repeat(-Buffer.byteLength(text) & 7));
  }
}

function shortHash(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}
