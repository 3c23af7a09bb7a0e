import { InputError } from '../../src/errors.js';
import type { Chunk } from '../../src/records/chunk.js';
import { CsvFramer } from '../../src/records/csv-framing.js';
import { frameLines, JsonValueFramer } from '../../src/records/framing.js';
import { jsonSyntax, type TextSyntax, textChunk } from '../../src/records/text-chunk.js';
import type { CsvOrigin, SourceChunk } from '../../src/source.js';
import type { Bytes } from './byte-streams.js';
import { type CsvDialect, csvSyntax, originOf } from './csv-dialect.js';
import { type Framed, framed } from './framed.js';

export async function* ndjsonChunks(text: Bytes, source: string): AsyncGenerator<Chunk> {
  for await (const part of framed(text, frameLines, source)) yield chunkOf(part, jsonSyntax);
}

/** Reads arrays of objects, or objects that span lines. Locations count items too, as an array is often one line. */
export async function* jsonChunks(text: Bytes, source: string): AsyncGenerator<Chunk> {
  const framer = new JsonValueFramer();
  let itemsBefore = 0;
  for await (const { bytes, frames, firstLine } of framed(text, framer.frame, source)) {
    const before = itemsBefore;
    itemsBefore += frames.starts.length;
    const location = (record: number) => `line ${firstLine + frames.lines[record]}, item ${before + record + 1}`;
    yield textChunk(bytes, frames, jsonSyntax, location);
  }
  if (framer.isInsideArray) {
    throw new InputError(
      `${source} ends inside its JSON array, after ${itemsBefore} items.`,
      'Those were read; ingest the whole file to add the rest.',
    );
  }
}

/** With `isLive`, an unclosed quote holds up the rows after it only briefly, and may then be judged a stray one. */
export async function* csvChunks(
  text: Bytes,
  source: string,
  dialect: CsvDialect,
  { strictQuotes = false, isLive = false } = {},
): AsyncGenerator<SourceChunk> {
  let reading: { syntax: TextSyntax; csv: CsvOrigin } | undefined;
  let preambleCount = dialect.preambleCount;
  const framer = new CsvFramer(dialect.delimiter, strictQuotes ? undefined : preambleCount);
  for await (const part of framed(text, framer.frame, source, isLive)) {
    const { starts, ends, lines } = part.frames;
    while (!reading && starts.length > 0) {
      const record = part.bytes.subarray(starts.shift(), ends.shift());
      const location = `line ${part.firstLine + Number(lines.shift())} of ${source}`;
      if (preambleCount-- === 0)
        reading = { syntax: csvSyntax(record, dialect, location), csv: originOf(record, dialect) };
    }
    if (!reading || starts.length === 0) continue;
    const { syntax, csv } = reading;
    yield { ...chunkOf(part, syntax), provenance: () => ({ csv }) };
  }
}

function chunkOf({ bytes, frames, firstLine }: Framed, syntax: TextSyntax): Chunk {
  return textChunk(bytes, frames, syntax, (record) => `line ${firstLine + frames.lines[record]}`);
}
