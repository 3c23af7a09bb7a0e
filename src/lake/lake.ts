/** A lake is a Delta table, or a folder of Parquet files, that someone else writes. */
import { createHash } from 'node:crypto';
import type { ColumnSpec } from '../../schemas/column-types.js';
import type { Hold } from '../storage.js';

export interface FileVersion {
  /** Below the lake, with forward slashes. */
  readonly path: string;
  readonly byteCount: number;
  /** Changes whenever the content may have. */
  readonly revision: string;
  /** Where the store can be asked for this very content. */
  readonly etag?: string;
}

export interface LakeFile extends FileVersion {
  /** The columns that have one value in all its rows, and that value as text. */
  readonly partition: readonly (readonly [name: string, value: string | null])[];
}

/** A lake at one moment. */
export interface Listing {
  /** The Delta version, or 0 for a folder. */
  readonly version: number;
  /** A folder states none. */
  readonly columns: readonly ColumnSpec[] | undefined;
  readonly files: readonly LakeFile[];
}

/** Lists a lake as it is now, returning the same object if nothing has changed. Calls must not overlap. */
export type Lister = () => Promise<Listing>;

/** A lake's files. That it has no way to write is what keeps them safe from us. */
export interface LakeFiles {
  readonly location: string;
  readonly isRemote: boolean;
  read(path: string): Promise<Uint8Array | undefined>;
  find(path: string): Promise<FileVersion | undefined>;
  /** The names directly inside a folder. A missing folder is empty. */
  list(folder: string): Promise<string[]>;
  /** Every file, in no order. It may leave out the folders that `isSkipped` names. */
  walk(isSkipped: (folder: string) => boolean): AsyncIterable<FileVersion>;
  localPaths(files: readonly FileVersion[], hold?: Hold): Promise<string[]>;
  localPathOf(file: FileVersion): string;
  close(): Promise<void>;
}

/** A page's key is never reused, and a lake's paths are, so the key also stands for all that decides the rows. */
export function keyOf({ path, byteCount, revision, partition }: LakeFile): string {
  const hash = createHash('sha256').update(JSON.stringify([byteCount, revision, partition]));
  return `${path}#${hash.digest('hex').slice(0, 16)}`;
}
