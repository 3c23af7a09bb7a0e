/**
 * Decides whether a stranger's SELECT may run. A SELECT reaches outside itself in three ways: a table function, a
 * table's name (which DuckDB also tries as a file's), and a few scalar functions. The first two have a list of what is
 * allowed. The third has a list of what is not, which a test holds against DuckDB's catalogue.
 */

import { ProteusError } from '../../src/errors.js';
import type { Schema } from '../../src/schema/schema.js';
import { foldName } from '../../src/sql/quoting.js';
import { namesTable } from '../../src/sql/splice.js';
import { type Branch, isNamedTable, isQuery, type NamedTable, type Statement } from '../../src/sql/syntax.js';

/** Levels of expressions, subqueries and joins, all counted together. */
const NESTING_MAX = 200;
/** DuckDB cannot be interrupted while it plans, and each mention of the table brings it a list of pages. */
const MENTIONS_MAX = 64;
/** Mentions of any table, as if each `WITH` table were written out wherever it is used. Nesting makes that exponential. */
const EXPANDED_MENTIONS_MAX = 1000;

/** They make rows from their arguments alone. */
const TABLE_FUNCTIONS = ['range', 'generate_series', 'unnest', 'json_each', 'json_tree'];

export const REFUSED_FUNCTIONS: ReadonlySet<string> = new Set([
  // They change or hold up the session.
  ...['write_log', 'setseed', 'nextval', 'currval', 'sleep_ms', 'pg_sleep'],
  // They tell of the machine, or of where the pages are.
  ...['getenv', 'getvariable', 'current_setting', 'current_query'],
  ...['pg_get_viewdef', 'pg_get_constraintdef', 'get_block_size'],
  // It binds a statement that is given as text.
  'json_serialize_plan',
]);

interface Place {
  readonly tableName: string;
  /** The common table expressions that can be seen from here, each with the expanded mentions in it. */
  readonly declared: ReadonlyMap<string, number>;
  /** So far, in the whole statement. */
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

function visit(part: unknown, outer: Place): void {
  if (typeof part !== 'object' || part === null) return;
  const place = 'type' in part ? { ...outer, depth: outer.depth + 1 } : outer;
  if (place.depth > NESTING_MAX)
    throw refusal(`The statement is nested more than ${NESTING_MAX} levels deep. Flatten it, with IN or WITH.`);
  vetBranch(part, place);
  if (!isQuery(part)) {
    for (const member of Object.values(part)) visit(member, place);
    return;
  }
  // A name that is not yet declared would be looked up in the catalogue.
  let inner = place;
  for (const { key, value } of part.cte_map.map) {
    const before = place.mentions.expanded;
    visit(value, inner);
    inner = declaring(key, inner, place.mentions.expanded - before);
  }
  for (const [name, member] of Object.entries(part)) {
    const isRecursing = part.type === 'RECURSIVE_CTE_NODE' && name === 'right';
    if (name !== 'cte_map') visit(member, isRecursing ? declaring(part.cte_name, inner) : inner);
  }
}

function declaring(name: string, place: Place, mentionCount = 0): Place {
  return { ...place, declared: new Map(place.declared).set(foldName(name), mentionCount) };
}

function vetBranch(branch: Branch, place: Place): void {
  if (isNamedTable(branch)) {
    vetName(branch, place);
    countMention(foldName(branch.table_name), place);
  }
  if (branch.type === 'SHOW_REF' && !('query' in branch))
    throw refusal(`The server does not list its catalogue. Try DESCRIBE ${place.tableName}.`);
  if (branch.type === 'TABLE_FUNCTION') {
    const name = nameOfCall('function' in branch ? branch.function : undefined);
    if (!TABLE_FUNCTIONS.includes(name))
      throw refusal(`The server does not run ${name}(). Its table functions are ${TABLE_FUNCTIONS.join(', ')}.`);
  }
  if (REFUSED_FUNCTIONS.has(nameOfCall(branch)))
    throw refusal(`The server does not run ${nameOfCall(branch)}(), which reaches beyond the table. Leave it out.`);
}

function vetName(table: NamedTable, { tableName, declared }: Place): void {
  const { catalog_name, schema_name, table_name } = table;
  const name = foldName(table_name);
  const qualifier = foldName(catalog_name + schema_name);
  // Without a dot a name cannot be a file's, whatever DuckDB makes of its scope.
  const isDeclared = declared.has(name) && !name.includes('.') && ['', 'recurring'].includes(qualifier);
  if (namesTable(table, tableName) || isDeclared) return;
  const written = [catalog_name, schema_name, table_name].filter((part) => part !== '').join('.');
  throw refusal(`The server cannot read "${written}". It reads only its table, which is called ${tableName}.`);
}

function countMention(name: string, { tableName, declared, mentions }: Place): void {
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
