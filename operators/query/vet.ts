/**
 * Decides whether an untrusted SELECT may run. A SELECT can reach beyond the table in three ways: a table function, a
 * table's name (which DuckDB also tries as a file's), and a few scalar functions. The first two have an allowlist. The
 * third has a denylist, which a test compares with DuckDB's catalogue.
 */

import { ProteusError } from '../../src/errors.js';
import type { Schema } from '../../src/schema/schema.js';
import { foldName } from '../../src/sql/quoting.js';
import { namesTable } from '../../src/sql/splice.js';
import { type Branch, isNamedTable, isQuery, type NamedTable, type Statement } from '../../src/sql/syntax.js';

/** The deepest nesting allowed, counting expressions, subqueries and joins together. */
const NESTING_MAX = 200;
/** Caps references to the table. Each becomes a list of files, and DuckDB's planning cannot be interrupted. */
const MENTIONS_MAX = 64;
/** Caps table references as if each WITH table were written out wherever it is used, which can be exponential. */
const EXPANDED_MENTIONS_MAX = 1000;

/** The allowed table functions, which make rows from their arguments alone. */
const TABLE_FUNCTIONS = ['range', 'generate_series', 'unnest', 'json_each', 'json_tree'];

export const REFUSED_FUNCTIONS: ReadonlySet<string> = new Set([
  // These change or block the session.
  ...['write_log', 'setseed', 'nextval', 'currval', 'sleep_ms', 'pg_sleep'],
  // These reveal facts about the machine, or where the pages are.
  ...['getenv', 'getvariable', 'current_setting', 'current_query'],
  ...['pg_get_viewdef', 'pg_get_constraintdef', 'get_block_size'],
  // This binds a statement that is given as text, which would escape vetting.
  'json_serialize_plan',
]);

interface Scope {
  readonly tableName: string;
  /** The WITH tables that are visible here, each with the number of table references that it expands to. */
  readonly declared: ReadonlyMap<string, number>;
  /** The mentions counted so far, in the whole statement. */
  readonly mentions: { ofTable: number; expanded: number };
  readonly depth: number;
}

export function vetStatement(statement: Statement | undefined, { definition }: Schema): void {
  if (!statement) throw refusal("A PIVOT must list its values here, as in ON device IN ('a', 'b').");
  visit(statement, {
    tableName: definition.name,
    declared: new Map(),
    mentions: { ofTable: 0, expanded: 0 },
    depth: 0,
  });
}

function visit(part: unknown, outer: Scope): void {
  if (typeof part !== 'object' || part === null) return;
  const scope = 'type' in part ? { ...outer, depth: outer.depth + 1 } : outer;
  if (scope.depth > NESTING_MAX)
    throw refusal(`The statement is nested more than ${NESTING_MAX} levels deep. Flatten it, with IN or WITH.`);
  vetBranch(part, scope);
  if (!isQuery(part)) {
    for (const member of Object.values(part)) visit(member, scope);
    return;
  }
  // A WITH table may name only the earlier ones. DuckDB would look for a later name in its catalogue or on disk.
  let inner = scope;
  for (const { key, value } of part.cte_map.map) {
    const before = scope.mentions.expanded;
    visit(value, inner);
    inner = declaring(key, inner, scope.mentions.expanded - before);
  }
  for (const [name, member] of Object.entries(part)) {
    const isRecursing = part.type === 'RECURSIVE_CTE_NODE' && name === 'right';
    if (name !== 'cte_map') visit(member, isRecursing ? declaring(part.cte_name, inner) : inner);
  }
}

function declaring(name: string, scope: Scope, mentionCount = 0): Scope {
  return { ...scope, declared: new Map(scope.declared).set(foldName(name), mentionCount) };
}

function vetBranch(branch: Branch, scope: Scope): void {
  if (isNamedTable(branch)) {
    vetName(branch, scope);
    countMention(foldName(branch.table_name), scope);
  }
  if (branch.type === 'SHOW_REF' && !('query' in branch))
    throw refusal(`The server does not list its catalogue. Try DESCRIBE ${scope.tableName}.`);
  if (branch.type === 'TABLE_FUNCTION') {
    const name = nameOfCall('function' in branch ? branch.function : undefined);
    if (!TABLE_FUNCTIONS.includes(name))
      throw refusal(`The server does not run ${name}(). Its table functions are ${TABLE_FUNCTIONS.join(', ')}.`);
  }
  if (REFUSED_FUNCTIONS.has(nameOfCall(branch)))
    throw refusal(`The server does not run ${nameOfCall(branch)}(), which reaches beyond the table. Leave it out.`);
}

function vetName(table: NamedTable, { tableName, declared }: Scope): void {
  const { catalog_name, schema_name, table_name } = table;
  const name = foldName(table_name);
  const qualifier = foldName(catalog_name + schema_name);
  // A reference to a WITH name that has a dot is refused, because DuckDB could open it as a file.
  const isDeclared = declared.has(name) && !name.includes('.') && ['', 'recurring'].includes(qualifier);
  if (namesTable(table, tableName) || isDeclared) return;
  const written = [catalog_name, schema_name, table_name].filter((part) => part !== '').join('.');
  throw refusal(`The server cannot read "${written}". It reads only its table, which is called ${tableName}.`);
}

function countMention(name: string, { tableName, declared, mentions }: Scope): void {
  if (name === foldName(tableName) && ++mentions.ofTable > MENTIONS_MAX)
    throw refusal(
      `The statement names ${tableName} more than ${MENTIONS_MAX} times. Use GROUP BY, or several statements.`,
    );
  mentions.expanded += 1 + (declared.get(name) ?? 0);
  if (mentions.expanded > EXPANDED_MENTIONS_MAX)
    throw refusal(
      `Written out, the WITH tables would be read over ${EXPANDED_MENTIONS_MAX} times. Nest fewer of them.`,
    );
}

function nameOfCall(call: unknown): string {
  const isCall = typeof call === 'object' && call !== null && 'function_name' in call;
  return isCall ? foldName(String(call.function_name)) : '';
}

function refusal(message: string): ProteusError {
  return new ProteusError('QUERY_FAILED', message);
}
