/** Results as HTTP bodies, and how each format is spoilt when a result fails half-way. */
import type { Answer } from '../../operators/query/query.js';
import { objectLines, type ResultWriter, resultWriter } from '../formats/result-formats.js';
import type { WireFormat } from './api.js';

export function wireWriter(format: WireFormat, answer: Answer): ResultWriter | Promise<ResultWriter> {
  return format === 'json' ? envelopeWriter(answer) : resultWriter(format, answer);
}

/** `{columns, rows, stats}`, with each row on a line of its own so that it can be read as it comes. */
function envelopeWriter(answer: Answer): ResultWriter {
  const lines = objectLines(answer);
  const opening = `{"columns":${JSON.stringify(answer.schema.columns)},"rows":[`;
  let isEmpty = true;
  return {
    rows(chunk) {
      const lead = isEmpty ? `${opening}\n` : ',\n';
      isEmpty = false;
      return lead + lines(chunk).join(',\n');
    },
    end: () => `${isEmpty ? opening : ''}\n],"stats":${JSON.stringify(answer.stats())}}\n`,
  };
}

/**
 * The connection is cut as well, but a pipe or a saved file forgets that. So the body ends in something that is begun
 * and never finished, which no reader of its format accepts, and which gives the reason.
 */
export function brokenEnding(format: WireFormat, error: { code: string; message: string }): string | Uint8Array {
  const member = `"error":${JSON.stringify(error)}`;
  if (format === 'json') return `\n],${member}`;
  if (format === 'ndjson') return `{${member}`;
  if (format === 'csv') return `"${error.code}: ${error.message.replaceAll('"', "'")}`;
  // The header of an Arrow message that is longer than what follows.
  const ending = Buffer.concat([Buffer.alloc(8, 0xff), Buffer.from(member)]);
  ending.writeInt32LE(8 * ending.length, 4);
  return ending;
}
