import type { ByteWriter } from '../../format/bytes.js';
import type { Query } from '../keys/bounds.js';

/** The kinds of level. A kind is stored as its place in this list, so new ones go at the end. */
export const LEVEL_KINDS = ['list', 'cells', 'hashed'] as const;
export type LevelKind = (typeof LEVEL_KINDS)[number];

/** One summary of the keys. A filter answers "maybe" only if all of its levels do. */
export interface Level {
  readonly kind: LevelKind;
  /** What `write` writes. */
  readonly byteLength: number;
  /** One entry for each thing that it holds. `name` has nothing that differs between pages of like design. */
  readonly holds: readonly { readonly name: string; readonly detail: string }[];
  /** Must be true if a key matches. No bounds are empty, and those of a number have its width. */
  mayContain(query: Query): boolean;
  write(writer: ByteWriter): void;
}
