import { type LetterReadOptions, letterRecords } from '../../connectors/files/letter-records.js';
import { messageChunk, messageFrom } from '../../connectors/kafka/message-chunk.js';
import { parseRegistryOptions, type RegistryOptions } from '../../connectors/kafka/settings.js';
import { Registry } from '../../connectors/kafka/values/registry.js';
import {
  DEAD_LETTERS_PREFIX,
  type DeadLetter,
  letterFiles,
  type ReplayableLetter,
  readLetterFile,
  type TimeOptions,
} from '../../connectors/storage/dead-letter-files.js';
import type { SourceChunk } from '../../src/source.js';
import type { Writable } from '../parts.js';
import { storeBatch } from './batch.js';
import { NOTHING_STORED, type Stored, sumStored } from './ingest.js';

/** Options such as `timeZone` override those that a dead letter was first read with. */
export interface ReplayOptions extends TimeOptions, LetterReadOptions {
  /** Returns corrected bytes to try for a letter, or undefined to try its own. */
  readonly mend?: (letter: DeadLetter) => string | Uint8Array | undefined;
  readonly registry?: RegistryOptions;
  /** Use a Kafka message's own time if its record lacks the time field. */
  readonly messageTime?: boolean;
}

const CHUNK_RECORDS = 4096;

/**
 * Tries each dead letter again. For each file of letters, one commit stores the rows, adds a file of the letters that
 * still fail, and sets the old file's position to 0. So neither a crash nor a concurrent replay loses or doubles a
 * record.
 */
export async function replay(store: Writable, options: ReplayOptions = {}): Promise<Stored> {
  const registry = options.registry && new Registry(parseRegistryOptions(options.registry));
  let totals = NOTHING_STORED;
  store.filters.workloads.expire();
  await store.log.refresh();
  for (const file of letterFiles(store.log.positionsUnder(DEAD_LETTERS_PREFIX))) {
    const letters = await readLetterFile(store.storage, file);
    // A missing file reads as empty. Its position is left alone, so its letters count again if it is restored.
    if (letters.length === 0) continue;
    const { times } = letters[0];
    async function* chunks(): AsyncGenerator<SourceChunk> {
      for (let start = 0; start < letters.length; start += CHUNK_RECORDS)
        yield await letterChunk(letters.slice(start, start + CHUNK_RECORDS), options, registry);
    }
    const decoding = {
      timeZone: options.timeZone ?? times?.timeZone,
      timeUnit: options.timeUnit ?? times?.timeUnit,
      dateOrder: options.dateOrder ?? times?.dateOrder,
      keepGoing: true,
    };
    const stored = await storeBatch(store, { name: 'dead letters', chunks: chunks() }, decoding, () => {
      // A position of 0 means that another replay has taken the file first.
      const from = store.log.positionsUnder(file).get(file);
      return from === 0 ? undefined : [{ source: file, from, to: 0 }];
    });
    totals = sumStored(totals, stored ?? NOTHING_STORED);
  }
  return totals;
}

/** Makes a chunk of one file's letters. One that fails again keeps its original bytes, not those from `mend`. */
async function letterChunk(
  letters: readonly ReplayableLetter[],
  { mend, messageTime = false, ...reading }: ReplayOptions,
  registry: Registry | undefined,
): Promise<SourceChunk> {
  const values = letters.map(({ at, source, position, reason, raw }) =>
    Buffer.from(mend?.({ at, source, position, reason, raw }) ?? raw),
  );
  const messages = letters.flatMap(({ kafka }, record) => (kafka ? messageFrom(kafka, values[record]) : []));
  const metadata = letters[0].kafka?.metadata;
  const asLetters = (chunk: Pick<SourceChunk, 'readerInto' | 'withOwnTimes'>): SourceChunk => {
    const { readerInto, withOwnTimes } = chunk;
    return {
      count: letters.length,
      readerInto,
      withOwnTimes: withOwnTimes && ((records, column) => asLetters(withOwnTimes(records, column))),
      raw: (record) => letters[record].raw,
      location: (record) => letters[record].position,
      provenance: (record) => ({
        at: letters[record].at,
        source: letters[record].source,
        kafka: letters[record].kafka,
        csv: letters[record].csv,
      }),
    };
  };
  return asLetters(
    metadata
      ? await messageChunk(messages, { metadata, messageTime, registry })
      : letterRecords(letters, values, reading),
  );
}
