/** Writes results as HTTP bodies, and marks in each format a result that failed half-way. */

import { nestedCount } from '../../connectors/duckdb/nested-count.js';
import type { ResultChunk } from '../../connectors/duckdb/results.js';
import type { Answer } from '../../operators/query/query.js';
import { objectLinesInSteps, type ResultWriter, resultWriter, textWriter } from '../formats/result-formats.js';
import { inTurns, type Steps } from '../formats/steps.js';
import type { WireFormat } from './api.js';
import { Refusal } from './failures.js';
import { NESTED_ITEMS_MAX } from './limits.js';

export function wireWriter(format: WireFormat, answer: Answer): ResultWriter | Promise<ResultWriter> {
  return format === 'json' ? envelopeWriter(answer) : resultWriter(format, answer);
}

export interface Writing {
  readonly writer: ResultWriter;
  readonly answer: Answer;
}

/** Encodes a chunk without blocking other requests. A column is encoded in one go, so its size has a limit. */
export async function encode(
  { writer, answer }: Writing,
  chunk: ResultChunk,
  signal: AbortSignal,
): Promise<string | Uint8Array> {
  if (nestedCount(chunk, answer.schema.types) > NESTED_ITEMS_MAX) {
    const message = `The result's lists hold over ${NESTED_ITEMS_MAX} items in one chunk of up to 2,048 rows. Ask for the items as rows, with unnest().`;
    throw new Refusal('TOO_LARGE', message);
  }
  return writer.rowsInSteps ? inTurns(writer.rowsInSteps(chunk), signal) : writer.rows(chunk);
}

/** Writes `{columns, rows, stats}`, with each row on a line of its own so that it can be read as it arrives. */
function envelopeWriter(answer: Answer): ResultWriter {
  const lines = objectLinesInSteps(answer);
  const opening = `{"columns":${JSON.stringify(answer.schema.columns)},"rows":[`;
  let isEmpty = true;
  function* rows(chunk: ResultChunk): Steps<string> {
    const lead = isEmpty ? `${opening}\n` : ',\n';
    isEmpty = false;
    return lead + (yield* lines(chunk)).join(',\n');
  }
  return textWriter(rows, () => `${isEmpty ? opening : ''}\n],"stats":${JSON.stringify(answer.stats())}}\n`);
}

/**
 * Returns the last bytes of a result that failed. The connection is cut too, but a pipe or a saved file keeps no trace
 * of that. So the body ends in an unfinished value, which gives the reason and which no parser of its format accepts.
 */
export function brokenEnding(format: WireFormat, error: { code: string; message: string }): string | Uint8Array {
  const member = `"error":${JSON.stringify(error)}`;
  if (format === 'json') return `\n],${member}`;
  if (format === 'ndjson') return `{${member}`;
  if (format === 'csv' || format === 'spreadsheet-csv') return `"${error.code}: ${error.message.replaceAll('"', "'")}`;
  // The header of an Arrow message that is longer than what follows.
  const ending = Buffer.concat([Buffer.alloc(8, 0xff), Buffer.from(member)]);
  ending.writeInt32LE(8 * ending.length, 4);
  return ending;
}
