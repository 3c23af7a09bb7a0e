import { createHash } from 'node:crypto';
import type { ColumnType } from '../../schemas/column-types.js';
import type { Column } from '../columns/column.js';
import type { KeyExpression } from './key-expression.js';
import type { IndexKind } from './kinds/kind.js';
import { kindFor } from './kinds/kinds.js';

/** What a table's filters are built on: a key of one or more parts. Each page has one filter for each index. */
export interface Index {
  readonly keys: readonly KeyExpression[];
  /** The type of each part of the key. */
  readonly types: readonly ColumnType[];
  readonly kind: IndexKind;
  /** The index as a user writes it, such as `device,ts`. */
  readonly label: string;
  /** Spells out each part's column and type. Filter files store it, so that none is used for another index. */
  readonly identity: string;
  /** A short hash of the identity. File names and caches know the index by it. */
  readonly id: string;
}

export function indexOn(keys: readonly KeyExpression[]): Index {
  const [types, identity] = [keys.map(({ type }) => type), JSON.stringify(keys.map((key) => key.identity))];
  const label = keys.map((key) => key.label).join(',');
  return { keys, types, kind: kindFor(types), label, identity, id: shortHash(identity, 12) };
}

/** The index's keys for some rows, one column for each part. `valuesOf` gives a column of the table by its number. */
export function keysOf({ keys }: Index, valuesOf: (column: number) => Column): Column[] {
  return keys.map((key) => key.keysOf(valuesOf(key.column)));
}

export function shortHash(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}
