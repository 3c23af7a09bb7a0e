/** Has DuckDB parse, print and run statements. */

import type { DuckDBMaterializedResult } from '@duckdb/node-api';
import { ProteusError } from '../../src/errors.js';
import { SqlText } from '../../src/sql/sql-text.js';
import { StatementCache } from '../../src/sql/statement-cache.js';
import {
  type Expression,
  type ParseResult,
  readSyntax,
  type Statement,
  walk,
  writeSelectOf,
} from '../../src/sql/syntax.js';
import type { Session } from './engine.js';
import { type BoundParameters, bindParameters, checkListLength, LIST_ITEMS_MAX } from './parameters.js';
import { bufferBytesFor, type ChunkStream } from './streams.js';

const SERIALIZE = 'SELECT json_serialize_sql($1::VARCHAR, skip_null := true)';
const DESERIALIZE = 'SELECT json_deserialize_sql($1::VARCHAR::JSON)';

/** The most characters in a statement. It fits a list of 100,000 ids. The syntax tree is up to 80 times larger. */
const STATEMENT_LENGTH_MAX = 2_000_000;

const recent = new StatementCache();

async function parse(session: Session, sql: string): Promise<ParseResult> {
  return readSyntax(await session.transformText(SERIALIZE, sql));
}

/** The syntax tree of exactly one SELECT; undefined for a PIVOT without IN lists, of which DuckDB can give none. */
export async function parseSelect(session: Session, sql: string): Promise<Statement | undefined> {
  if (typeof sql !== 'string') throw new ProteusError('INVALID_ARGUMENT', 'Give the statement as a string.');
  if (sql.includes('\0'))
    throw new ProteusError('QUERY_FAILED', 'The statement holds a NUL character. Write chr(0), or use a parameter.');
  if (sql.length > STATEMENT_LENGTH_MAX)
    throw new ProteusError(
      'QUERY_FAILED',
      `The statement is over ${STATEMENT_LENGTH_MAX} characters long. Pass long lists as parameters, or join a file of the values.`,
    );
  const known = recent.get(sql);
  if (known) return known;
  const parsed = await parse(session, sql);
  if (!parsed.error) {
    if (parsed.statements.length === 1) {
      recent.set(sql, withShortLists(parsed.statements[0], sql));
      return parsed.statements[0];
    }
    throw new ProteusError(
      'QUERY_FAILED',
      `Give exactly one SELECT statement; this text has ${parsed.statements.length}.`,
    );
  }
  if (parsed.error_type === 'parser')
    throw new ProteusError('QUERY_FAILED', `Parser Error: ${parsed.error_message}${pointAt(sql, parsed.position)}`);
  // DuckDB gives no tree for a non-SELECT, nor for some PIVOTs. Only a single query also parses as a subquery, and the
  // text cannot break out of our brackets, since it parsed by itself.
  const wrapped = await parse(session, `FROM (${new SqlText(sql).edited([])}\n)`);
  if (wrapped.error && wrapped.error_type !== 'parser') return undefined;
  throw new ProteusError(
    'QUERY_FAILED',
    'Only one SELECT statement can be run. Add rows with "proteus ingest" or append(), and see a plan with "proteus explain".',
  );
}

function withShortLists(statement: Statement, sql: string): Statement {
  if (sql.length < LIST_ITEMS_MAX) return statement;
  walk(statement, (branch) => {
    // The first child of IN is the tested value, and not an item of the list.
    if ('children' in branch && Array.isArray(branch.children))
      checkListLength(branch.children.length - 1, 'A list in the statement');
    return branch.class !== 'CONSTANT';
  });
  return statement;
}

function pointAt(sql: string, position: string | undefined): string {
  if (position === undefined) return '';
  const before = [...sql].slice(0, Number(position)).join('').split('\n');
  const [label, lead] = [`LINE ${before.length}: `, before[before.length - 1]];
  const cut = Math.max(0, lead.length - 60);
  return `\n\n${label}${sql.split('\n')[before.length - 1].slice(cut, lead.length + 40)}\n${' '.repeat(label.length + lead.length - cut)}^`;
}

export async function printExpression(session: Session, expression: Expression): Promise<string> {
  return (await session.transformText(DESERIALIZE, writeSelectOf(expression))).replace(/^SELECT /, '');
}

export function run(
  session: Session,
  sql: string,
  parameters: BoundParameters,
  prefix = '',
): Promise<DuckDBMaterializedResult> {
  // Preparing binds the statement once more, which costs a tenth of a selective query.
  if (parameters.size === 0) return session.connection.run(sql);
  return session.connection.withPrepared(sql, (statement) => {
    bindParameters(statement, parameters, prefix);
    return statement.run();
  });
}

/** Starts a stream. `longestTextBytes` bounds the length of any text in the result, and is infinite if unknown. */
export function stream(
  { connection }: Session,
  sql: string,
  parameters: BoundParameters,
  longestTextBytes: number,
): Promise<ChunkStream> {
  return connection.stream(sql, (statement) => {
    const bufferBytes = bufferBytesFor(statement, longestTextBytes);
    bindParameters(statement, parameters);
    return bufferBytes;
  });
}
