import type { ByteWriter } from '../../format/bytes.js';
import type { Query } from '../keys/bounds.js';

/** The kinds of level. A kind is stored as its index in this list plus one, so new ones go at the end. */
export const LEVEL_KINDS = ['list', 'cells', 'hashed'] as const;
export type LevelKind = (typeof LEVEL_KINDS)[number];

/** One summary of the keys. A filter answers "maybe" only if all of its levels do. */
export interface Level {
  readonly kind: LevelKind;
  /** The stored size of the level. */
  readonly byteLength: number;
  /** Says what the level stores, for people. `name` is the same on pages of similar design, and `detail` is not. */
  readonly holds: readonly { readonly name: string; readonly detail: string }[];
  /** Must return true if a key matches. The query has been through `fitQuery`, so none of its bounds is empty. */
  mayContain(query: Query): boolean;
  write(writer: ByteWriter): void;
}
