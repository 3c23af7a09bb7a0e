/** A filter as a file: see docs/formats/filter-file.md. */
import { createHash } from 'node:crypto';
import { FilterError } from '../filter/internal.js';
import type { Index, Schema } from '../schema/schema.js';
import type { Page } from '../snapshot.js';
import { loadPageFilter, type PageFilter } from './page-filter.js';

export const FILTERS_FOLDER = '_proteus/filters';

/** Covers this envelope and the encoding of keys. The filter inside has a version and a checksum of its own. */
const MAGIC_AND_VERSION = 'proteus-filter 1';

export interface BuiltFilter {
  readonly bytes: Uint8Array;
  /** The budget that it was given. */
  readonly bitsPerKey: number;
}

export type StoredFilter = PageFilter & Pick<BuiltFilter, 'bitsPerKey'>;

/** Two copies of a 32-bit float, so that damage shows. */
const BUDGET_BYTES = 8;

/** Names, writes and reads the filter files of one index. */
export class FilterFiles {
  /** Stands for the index in the names of files. */
  readonly id: string;
  private readonly specs: Schema['columns'];
  private readonly identity: string;

  constructor(schema: Schema, index: Index) {
    this.specs = index.columns.map((column) => schema.columns[column]);
    this.identity = JSON.stringify(this.specs.map(({ name, type }) => [name, type]));
    this.id = shortHash(this.identity, 12);
  }

  /** Pages that other engines wrote can have any name, so theirs are hashed. */
  keyOf({ key }: Page): string {
    const name = /^[\w-]+\/([\da-f-]{36})\.parquet$/.exec(key)?.[1] ?? shortHash(key, 32);
    return `${FILTERS_FOLDER}/${name}.${this.id}.filter`;
  }

  encode(page: Page, { bytes, bitsPerKey }: BuiltFilter): Uint8Array {
    const budget = new Uint8Array(Float32Array.of(bitsPerKey, bitsPerKey).buffer);
    const header = this.header(page);
    // Not Buffer.concat, whose pool would leave a small filter unaligned.
    const file = new Uint8Array(header.length + BUDGET_BYTES + bytes.length);
    file.set(header);
    file.set(budget, header.length);
    file.set(bytes, header.length + BUDGET_BYTES);
    return file;
  }

  /** Undefined if the file is damaged, of an unknown version, or made for another page or index. */
  decode(page: Page, bytes: Uint8Array): StoredFilter | undefined {
    const header = this.header(page);
    if (!header.equals(bytes.subarray(0, header.length))) return undefined;
    if (bytes.length < header.length + BUDGET_BYTES) return undefined;
    const budget = new DataView(bytes.buffer, bytes.byteOffset + header.length, BUDGET_BYTES);
    const bitsPerKey = budget.getFloat32(0, true);
    if (!(bitsPerKey > 0) || bitsPerKey !== budget.getFloat32(4, true)) return undefined;
    try {
      const types = this.specs.map(({ type }) => type);
      return Object.assign(loadPageFilter(types, bytes.subarray(header.length + BUDGET_BYTES)), { bitsPerKey });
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
