/**
 * Keeps the syntax trees of recent statements. A lookup mostly differs from an earlier one only in the values that it
 * compares with, and a trip to DuckDB's parser takes a quarter of its time.
 *
 * Our pattern for literals is no lexer: it also matches inside names and comments. So a match may change only where
 * DuckDB's own tree has a constant at that very place, with that very value, and only into one of the same length and type.
 */
import type { Branch, Expression, Statement } from './syntax.js';

const STATEMENTS_MAX = 256;
const LENGTH_MAX = 4096;
const INTEGER_MAX = 2 ** 31 - 1;
/** Text with neither a quote nor a backslash, or a number that fits a BIGINT. */
const LITERAL = /'[ -&(-[\]-~]*'|\b\d{1,18}\b/g;
/** Places in a tree count bytes. */
const ASCII = /^[\t\n\r -~]*$/;

type Located = Extract<Expression, { class: 'CONSTANT' }> & { readonly query_location: number };

/** Each match of `LITERAL`, by its place. */
type Literals = ReadonlyMap<number, string>;

interface Entry {
  readonly statement: Statement;
  readonly literals: Literals;
  /** The places of those that may change. */
  readonly open: ReadonlySet<number>;
}

export class StatementCache {
  private readonly entries = new Map<string, Entry>();

  /** The tree that DuckDB would give, if that is known. */
  get(sql: string): Statement | undefined {
    const shape = shapeOf(sql);
    const entry = shape && this.entries.get(shape.key);
    if (!shape || !entry) return undefined;
    const changed = new Map([...shape.literals].filter(([place, text]) => text !== entry.literals.get(place)));
    if (![...changed.keys()].every((place) => entry.open.has(place))) return undefined;
    return changed.size === 0 ? entry.statement : (withValues(entry.statement, changed) as Statement);
  }

  set(sql: string, statement: Statement): void {
    const shape = shapeOf(sql);
    if (!shape) return;
    const [oldest] = this.entries.keys();
    if (!this.entries.delete(shape.key) && this.entries.size === STATEMENTS_MAX) this.entries.delete(oldest);
    const agreeing = comparedConstants(statement).filter(({ query_location, value }) => {
      const literal = shape.literals.get(query_location);
      return (
        literal !== undefined &&
        typeOf(literal) === value.type.id &&
        JSON.stringify(valueIn(literal)) === JSON.stringify(value.value)
      );
    });
    const open = new Set(agreeing.map(({ query_location }) => query_location));
    this.entries.set(shape.key, { statement, literals: shape.literals, open });
  }
}

/** The key has each literal's type and length in its place, between characters that no statement here holds. */
function shapeOf(sql: string): { key: string; literals: Literals } | undefined {
  if (sql.length > LENGTH_MAX || !ASCII.test(sql)) return undefined;
  const literals = new Map<number, string>();
  const key = sql.replace(LITERAL, (literal, place: number) => {
    literals.set(place, literal);
    return `\0${typeOf(literal)}${literal.length}\0`;
  });
  return { key, literals };
}

function typeOf(literal: string): string {
  if (literal.startsWith("'")) return 'VARCHAR';
  return Number(literal) <= INTEGER_MAX ? 'INTEGER' : 'BIGINT';
}

function valueIn(literal: string): Located['value']['value'] {
  return literal.startsWith("'") ? literal.slice(1, -1) : { $number: literal.replace(/^0+\B/, '') };
}

/** Elsewhere the parser can act on a value: it merges the equal items of a GROUP BY, for one. */
function comparedConstants(statement: Statement): Located[] {
  const found: Located[] = [];
  const collect = (part: Expression | undefined): void => {
    if (part?.class === 'CONSTANT') found.push(part as Located);
    else if (part) for (const operand of operandsOf(part)) collect(operand);
  };
  collect(statement.node.type === 'SELECT_NODE' ? statement.node.where_clause : undefined);
  return found;
}

function operandsOf(part: Expression): readonly Expression[] {
  if (part.class === 'COMPARISON') return [part.left, part.right];
  if (part.class === 'BETWEEN') return [part.input, part.lower, part.upper];
  if (part.class === 'CAST') return [part.child];
  if (part.class === 'CONJUNCTION' || (part.class === 'OPERATOR' && part.type === 'COMPARE_IN')) return part.children;
  return part.class === 'FUNCTION' && part.function_name === '~~' ? part.children : [];
}

function withValues(tree: unknown, literals: Literals): unknown {
  if (typeof tree !== 'object' || tree === null) return tree;
  if (Array.isArray(tree)) return tree.map((item) => withValues(item, literals));
  const copy: Record<string, unknown> = { ...tree };
  if ((tree as Branch).class !== 'CONSTANT') {
    for (const name in copy) if (typeof copy[name] === 'object') copy[name] = withValues(copy[name], literals);
    return copy;
  }
  const { query_location, value } = tree as Located;
  const literal = literals.get(query_location);
  return literal === undefined ? tree : { ...copy, value: { ...value, value: valueIn(literal) } };
}
