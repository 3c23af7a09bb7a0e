/** The name and the bytes of a filter's file: see docs/formats/filter-file.md. */
import { FilterError } from '../filter/internal.js';
import type { Page } from '../page.js';
import { type Index, shortHash } from './index.js';
import type { PageFilter } from './kinds/kind.js';

export const FILTERS_FOLDER = '_proteus/filters';

/** Raise the version if this file's layout or the encoding of keys changes. The filter inside has its own version. */
const MAGIC_AND_VERSION = 'proteus-filter 1';
/** The filter's bits-per-key setting is stored twice, as 32-bit floats, so that a mismatch reveals damage. */
const BUDGET_BYTES = 8;

export interface BuiltFilter {
  readonly bytes: Uint8Array;
  /** The size limit that the filter was built with, in bits for each distinct key. */
  readonly bitsPerKey: number;
}

export type StoredFilter = PageFilter & Pick<BuiltFilter, 'bitsPerKey'>;

/** Where a page's filter is stored. It is named by the UUID in `folder/UUID.parquet`, or else by the path's hash. */
export function filterKeyOf({ id }: Index, { key }: Page): string {
  const name = /^[\w-]+\/([\da-f-]{36})\.parquet$/.exec(key)?.[1] ?? shortHash(key, 32);
  return `${FILTERS_FOLDER}/${name}.${id}.filter`;
}

export function encodeFilterFile(index: Index, page: Page, { bytes, bitsPerKey }: BuiltFilter): Uint8Array {
  const header = headerOf(index, page);
  // Not Buffer.concat: it puts small results in Node's shared pool, where the filter might not be aligned.
  const file = new Uint8Array(header.length + BUDGET_BYTES + bytes.length);
  file.set(header);
  file.set(new Uint8Array(Float32Array.of(bitsPerKey, bitsPerKey).buffer), header.length);
  file.set(bytes, header.length + BUDGET_BYTES);
  return file;
}

/** Returns undefined if the file is damaged, has an unknown version, or was made for another page or index. */
export function decodeFilterFile(index: Index, page: Page, bytes: Uint8Array): StoredFilter | undefined {
  const header = headerOf(index, page);
  if (!header.equals(bytes.subarray(0, header.length)) || bytes.length < header.length + BUDGET_BYTES) return undefined;
  const budget = new DataView(bytes.buffer, bytes.byteOffset + header.length, BUDGET_BYTES);
  const bitsPerKey = budget.getFloat32(0, true);
  if (!(bitsPerKey > 0) || bitsPerKey !== budget.getFloat32(4, true)) return undefined;
  try {
    return Object.assign(index.kind.load(bytes.subarray(header.length + BUDGET_BYTES)), { bitsPerKey });
  } catch (error) {
    if (error instanceof FilterError) return undefined;
    throw error;
  }
}

/** The header is padded to a multiple of 8 bytes, so that the filter after it can be used without copying. */
function headerOf({ identity }: Index, { key, byteCount }: Page): Buffer {
  const text = `${MAGIC_AND_VERSION}\n${JSON.stringify(key)} ${byteCount}\n${identity}\n`;
  return Buffer.from(text + '\n'.repeat(-Buffer.byteLength(text) & 7));
}
