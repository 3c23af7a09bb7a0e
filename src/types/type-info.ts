import type { ColumnType, PlainType } from '../../schemas/column-types.js';

/** A type without its parameters: all decimals have the name `decimal`. */
export type TypeName = PlainType | 'decimal';

/** Types of one family compare and convert by the same rules. The `exact` family is the integers and decimals. */
export type Family = 'exact' | 'float' | 'time' | 'boolean' | 'text' | 'blob' | 'json';

/**
 * How a value is held in memory, and in how many 32-bit words (0 if its length varies). Keys, filters and encoders
 * handle only these pairs. A value's *key*, the form in which it is compared, is a string for `bytes`, else a bigint.
 */
type Representation =
  | { readonly representation: 'signed'; readonly width: 1 | 2 | 4 }
  | { readonly representation: 'unsigned' | 'float'; readonly width: 2 }
  | { readonly representation: 'bytes'; readonly width: 0 };

/**
 * The facts about one column type. Code outside this folder should use these facts, or a table with an entry for every
 * `TypeName` or `Family`. It may test a type's name only for a special case that a new type could safely miss.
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
  /** For a date or timestamp, what it counts since 1970 in UTC. Undefined for other types. */
  readonly timeUnit: 'day' | 'microsecond' | undefined;
  /** Whether the values are UTF-8 text. */
  readonly isText: boolean;
  /** Whether keys sort as the values do. Without that, a column has no useful bounds and cannot be indexed. */
  readonly isOrdered: boolean;
  /** If files disagree on a column's type, this one can be read as any of these. Exact types also widen to decimals. */
  readonly widensTo: readonly ColumnType[];
  /** The type that other engines see in our pages, if Delta lacks this one. */
  readonly storedAs: ColumnType | undefined;
  /** The type's name in DuckDB's SQL. */
  readonly sql: string;
  /** The DuckDB type whose vectors have the same layout as our columns. */
  readonly memorySql: string;
  /** The type's name in a Delta schema. */
  readonly delta: string;
  /** A partition value must match this, or DuckDB's cast could round or cut it. Undefined if none is accepted. */
  readonly partitionPattern: RegExp | undefined;
};
