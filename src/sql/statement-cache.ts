/**
 * Caches the syntax trees of recent statements. A lookup mostly differs from an earlier one only in the values that it
 * compares with, and asking DuckDB's parser takes a quarter of its time.
 *
 * We find literals with a pattern, which also matches inside names and comments. So a cached tree is reused only if
 * each literal that differs has the same length and type as the old one, and DuckDB's own tree has a constant with the
 * old value at exactly that offset.
 */
import type { Branch, Expression, Statement } from './syntax.js';

const STATEMENTS_MAX = 256;
const LENGTH_MAX = 4096;
const INTEGER_MAX = 2 ** 31 - 1;
/** Text with neither a quote nor a backslash, or a number that fits a BIGINT. */
const LITERAL = /'[ -&(-[\]-~]*'|\b\d{1,18}\b/g;
/** The tree's offsets count bytes, so only an ASCII statement is cached. */
const ASCII = /^[\t\n\r -~]*$/;

type Located = Extract<Expression, { class: 'CONSTANT' }> & { readonly query_location: number };

/** Each match of `LITERAL`, by its offset. */
type Literals = ReadonlyMap<number, string>;

interface Entry {
  readonly statement: Statement;
  readonly literals: Literals;
  /** The offsets of the literals that may differ in a statement which reuses this tree. */
  readonly changeable: ReadonlySet<number>;
}

export class StatementCache {
  private readonly entries = new Map<string, Entry>();

  /** Returns the tree that DuckDB would give for the statement, if the cache can tell. */
  get(sql: string): Statement | undefined {
    const template = templateOf(sql);
    const entry = template && this.entries.get(template.key);
    if (!template || !entry) return undefined;
    const changed = new Map([...template.literals].filter(([offset, text]) => text !== entry.literals.get(offset)));
    if (![...changed.keys()].every((offset) => entry.changeable.has(offset))) return undefined;
    return changed.size === 0 ? entry.statement : (withValues(entry.statement, changed) as Statement);
  }

  set(sql: string, statement: Statement): void {
    const template = templateOf(sql);
    if (!template) return;
    const [oldest] = this.entries.keys();
    if (!this.entries.delete(template.key) && this.entries.size === STATEMENTS_MAX) this.entries.delete(oldest);
    const agreeing = comparedConstants(statement).filter(({ query_location, value }) => {
      const literal = template.literals.get(query_location);
      return (
        literal !== undefined &&
        literalType(literal) === value.type.id &&
        JSON.stringify(valueIn(literal)) === JSON.stringify(value.value)
      );
    });
    const changeable = new Set(agreeing.map(({ query_location }) => query_location));
    this.entries.set(template.key, { statement, literals: template.literals, changeable });
  }
}

/** The key is the statement with each literal replaced by its type and length, between NUL characters. */
function templateOf(sql: string): { key: string; literals: Literals } | undefined {
  if (sql.length > LENGTH_MAX || !ASCII.test(sql)) return undefined;
  const literals = new Map<number, string>();
  const key = sql.replace(LITERAL, (literal, offset: number) => {
    literals.set(offset, literal);
    return `\0${literalType(literal)}${literal.length}\0`;
  });
  return { key, literals };
}

function literalType(literal: string): string {
  if (literal.startsWith("'")) return 'VARCHAR';
  return Number(literal) <= INTEGER_MAX ? 'INTEGER' : 'BIGINT';
}

function valueIn(literal: string): Located['value']['value'] {
  return literal.startsWith("'") ? literal.slice(1, -1) : { $number: literal.replace(/^0+\B/, '') };
}

/** Only WHERE's constants may be swapped. Elsewhere a value can change the tree: GROUP BY merges equal items. */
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
