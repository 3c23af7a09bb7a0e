import type { ColumnType } from '../../../schemas/column-types.js';
import type { IndexKind } from './kind.js';
import { TUPLE_KIND } from './tuples.js';
import { WORD_KIND } from './words.js';

/** An index uses the first kind that accepts its key. Stored filters assume that kind, so keep this order. */
const INDEX_KINDS: readonly IndexKind[] = [WORD_KIND, TUPLE_KIND];

export function kindFor(types: readonly ColumnType[]): IndexKind {
  const kind = INDEX_KINDS.find((each) => each.accepts(types));
  if (!kind) throw new Error(`No kind of index accepts a key of ${types.join(', ')}.`);
  return kind;
}
