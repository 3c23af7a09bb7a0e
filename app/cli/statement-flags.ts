import { text } from 'node:stream/consumers';
import type { Parameters } from '../../connectors/duckdb/parameters.js';
import type { QueryOptions } from '../../operators/query/route.js';
import type { PruneMode } from '../../schemas/choices.js';
import { messageOf, ProteusError } from '../../src/errors.js';

export interface StatementFlags {
  readonly param?: readonly string[];
  readonly params?: string;
  readonly prune: PruneMode;
  readonly timeZone?: string;
}

export async function statementOf(
  sql: string,
  { param, params, prune, timeZone }: StatementFlags,
): Promise<[sql: string, options: QueryOptions]> {
  return [
    sql === '-' ? await text(process.stdin) : sql,
    { params: params === undefined ? param : parseParameters(params), prune, timeZone },
  ];
}

/** Marks the integers that `JSON.parse` would round, passing over strings. */
const STRING_OR_LONG_INTEGER = /"(?:[^"\\]|\\.)*"|(?<![\d.eE+-])(-?\d{16,})(?![\d.eE])/g;

function parseParameters(json: string): Parameters {
  try {
    const marked = json.replaceAll(STRING_OR_LONG_INTEGER, (match, integer) =>
      integer ? `{"$integer":"${integer}"}` : match,
    );
    return JSON.parse(marked, (_, value) => (value?.$integer ? BigInt(value.$integer) : value));
  } catch (error) {
    throw new ProteusError('INVALID_ARGUMENT', `--params must be a JSON array or object: ${messageOf(error)}.`);
  }
}
