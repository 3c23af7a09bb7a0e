import type { ColumnType, PlainType } from '../../schemas/column-types.js';

/** A type without its parameters: all decimals have the name `decimal`. */
export type TypeName = PlainType | 'decimal';

/** Types of one family compare and convert by the same rules. The `exact` family is the integers and decimals. */
export type Family = 'exact' | 'float' | 'time' | 'boolean' | 'text' | 'blob' | 'json';

/**
 * What a column's `words` hold, and how many 32-bit words a value takes. Keys, filters and encoders work from this
 * alone, and handle only these pairs. The key of a `bytes` value is a string, and every other key is a bigint.
 */
type Representation =
  | { readonly representation: 'signed'; readonly width: 1 | 2 | 4 }
  | { readonly representation: 'unsigned' | 'float'; readonly width: 2 }
  | { readonly representation: 'bytes'; readonly width: 0 };

/**
 * The facts about one column type. Code outside this folder asks for these facts, or has a table with an entry for
 * every `TypeName` or `Family`. It tests for a type by name only to make an exception that other types can do without.
 */
export type TypeInfo = Representation & {
  readonly name: TypeName;
  readonly family: Family;
  /** The least and the greatest key of a fixed-width type. */
  readonly domain: readonly [least: bigint, most: bigint];
  /** Prints a stored integer as text that both DuckDB and our own readers turn back into the same value. */
  readonly print: (stored: bigint) => string;
  /** How many digits an exact number has in all, and how many of them follow the point. Both are 0 for other types. */
  readonly precision: number;
  readonly scale: number;
  /** What a time counts since 1970: days in one word, or microseconds of UTC in two. Others have no unit. */
  readonly timeUnit: 'day' | 'microsecond' | undefined;
  /** Whether the values are UTF-8 text. */
  readonly isText: boolean;
  /** Whether keys sort as the values do. Without that, a column has no useful bounds and cannot be indexed. */
  readonly isOrdered: boolean;
  /** The types that this one gives way to when files disagree. Exact numbers also widen to a decimal that holds both. */
  readonly widensTo: readonly ColumnType[];
  /** The type that other engines see in our pages, if Delta lacks this one. */
  readonly storedAs: ColumnType | undefined;
  /** The type's name in a statement. */
  readonly sql: string;
  /** The DuckDB type whose vectors have the same layout as our columns. */
  readonly memorySql: string;
  /** The type's name in a Delta schema. */
  readonly delta: string;
  /** The text of a partition value must match this, or DuckDB's cast could round it or cut it. */
  readonly partitionPattern: RegExp | undefined;
};
