import type { ColumnSpec } from '../schemas/column-types.js';
import { type Bounds, convertBounds } from './keys/bounds.js';
import type { PageSchema } from './schema/page-schema.js';

interface PageFile {
  /** The page's storage key, which is never reused. */
  readonly key: string;
  /** Set only in a lake, a table that someone else writes. Its paths may be reused, so `key` adds a revision. */
  readonly path?: string;
  readonly byteCount: number;
}

/** A page that we wrote, or a lake's file that we have read through. */
export interface KnownPage extends PageFile {
  readonly rowCount: number;
  readonly schema: PageSchema;
  /** One for each column of the page's own schema, in the type that it has there. `columnBounds` reads them. */
  readonly bounds: readonly Bounds[];
  /** The CRC-32 of the file. Only pages that we wrote in blocks have one. */
  readonly checksum?: number | undefined;
  /** How much text and binary data the page holds once decoded, if its writer recorded that. */
  readonly text?: TextSize | undefined;
}

/** A file that another engine wrote. Nothing is known of its values, so every query scans it. */
export interface ForeignPage extends PageFile {
  readonly rowCount: number | undefined;
  readonly schema?: undefined;
  readonly checksum?: undefined;
  readonly text?: undefined;
}

/** One immutable Parquet file of a table. */
export type Page = KnownPage | ForeignPage;

export interface TextSize {
  /** The bytes of all string, json and binary values together. */
  readonly byteCount: number;
  /** The bytes of the longest value. */
  readonly longestBytes: number;
}

export function isKnown(page: Page): page is KnownPage {
  return page.schema !== undefined;
}

export function isForeign(page: Page): page is ForeignPage {
  return page.schema === undefined;
}

/** The page's bounds for one of the table's columns, in the table's type. Returns undefined if they are unknown. */
export function columnBounds(page: Page, { name, type }: ColumnSpec): Bounds | undefined {
  if (!page.schema) return undefined;
  const number = page.schema.numberOf(name);
  if (number !== undefined) return convertBounds(page.bounds[number], page.schema.columns[number].type, type);
  return page.schema.lacks(name) ? { nullCount: page.rowCount, min: undefined, max: undefined } : undefined;
}

/** The rows of these pages. A page that does not state its count adds nothing. */
export function rowCountOf(pages: readonly Page[]): number {
  return pages.reduce((sum, { rowCount = 0 }) => sum + rowCount, 0);
}

export function byteCountOf(pages: readonly Page[]): number {
  return pages.reduce((sum, { byteCount }) => sum + byteCount, 0);
}
