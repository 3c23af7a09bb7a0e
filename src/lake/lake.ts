/** A lake is a Delta table, or a folder of Parquet files, that someone else writes. */
import { createHash } from 'node:crypto';
import type { ColumnSpec } from '../../schemas/column-types.js';
import type { Hold } from '../storage.js';

export interface FileVersion {
  /** The path below the lake's folder, with forward slashes. */
  readonly path: string;
  readonly byteCount: number;
  /** A stamp that changes whenever the file's content may have changed. */
  readonly revision: string;
  /** S3's ETag, with which we ask for exactly this version of the file. */
  readonly etag?: string;
}

export interface LakeFile extends FileVersion {
  /** The file's partition columns, each with its value as text. */
  readonly partition: readonly (readonly [name: string, value: string | null])[];
}

/** A lake at one moment. */
export interface Listing {
  /** The Delta version, or 0 for a folder. */
  readonly version: number;
  /** The columns that the Delta log states. A plain folder has none. */
  readonly columns: readonly ColumnSpec[] | undefined;
  readonly files: readonly LakeFile[];
}

/** Lists a lake as it is now, returning the same object if nothing has changed. Calls must not overlap. */
export type Lister = () => Promise<Listing>;

/** Reads a lake's files. It has no method that writes, so we cannot damage them. */
export interface LakeFiles {
  readonly location: string;
  readonly isRemote: boolean;
  read(path: string): Promise<Uint8Array | undefined>;
  find(path: string): Promise<FileVersion | undefined>;
  /** The names directly inside a folder. A missing folder is empty. */
  list(folder: string): Promise<string[]>;
  /** Yields every file, in no order. It need not enter the folders for which `isSkipped` is true. */
  walk(isSkipped: (folder: string) => boolean): AsyncIterable<FileVersion>;
  localPaths(files: readonly FileVersion[], hold?: Hold): Promise<string[]>;
  localPathOf(file: FileVersion): string;
  close(): Promise<void>;
}

/** Makes a page key for a lake's file. A key must never be reused, so it includes a hash of the file's revision. */
export function keyOf({ path, byteCount, revision, partition }: LakeFile): string {
  const hash = createHash('sha256').update(JSON.stringify([byteCount, revision, partition]));
  return `${path}#${hash.digest('hex').slice(0, 16)}`;
}
