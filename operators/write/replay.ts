import { type LetterReadOptions, letterRecords } from '../../connectors/files/letter-records.js';
import { messageChunk, messageFrom } from '../../connectors/kafka/message-chunk.js';
import { parseRegistryOptions, type RegistryOptions } from '../../connectors/kafka/settings.js';
import { Registry } from '../../connectors/kafka/values/registry.js';
import {
  DEAD_LETTERS_PREFIX,
  type DeadLetter,
  type KeptLetter,
  letterFiles,
  readLetterFile,
  type TimeOptions,
} from '../../connectors/storage/dead-letter-files.js';
import type { SourceChunk } from '../../src/source.js';
import type { Writable } from '../parts.js';
import { storeBatch } from './batch.js';
import { NOTHING_STORED, type Stored, sumStored } from './ingest.js';

/** A setting for reading takes the place of the one that the letter was first read with. */
export interface ReplayOptions extends TimeOptions, LetterReadOptions {
  /** Gives the bytes to try in place of a letter's own; or nothing, to try those. */
  readonly mend?: (letter: DeadLetter) => string | Uint8Array | undefined;
  readonly registry?: RegistryOptions;
  /** Use a Kafka message's own time if its record lacks the time field. */
  readonly messageTime?: boolean;
}

const CHUNK_RECORDS = 4096;

/**
 * Tries each dead letter again. One commit stores a file's rows, its letters that still fail as a new file, and the
 * old file's position as 0. So neither a crash nor a second replay at the same time can lose or double a record.
 */
export async function replay(store: Writable, options: ReplayOptions = {}): Promise<Stored> {
  const registry = options.registry && new Registry(parseRegistryOptions(options.registry));
  let totals = NOTHING_STORED;
  store.filters.workloads.expire();
  await store.log.refresh();
  for (const file of letterFiles(store.log.positionsUnder(DEAD_LETTERS_PREFIX))) {
    const letters = await readLetterFile(store.storage, file);
    // A file that has been moved away keeps its position, and counts again if it is brought back.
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
      // At 0, another replay has got in first.
      const from = store.log.positionsUnder(file).get(file);
      return from === 0 ? undefined : [{ source: file, from, to: 0 }];
    });
    totals = sumStored(totals, stored ?? NOTHING_STORED);
  }
  return totals;
}

/** A letter that fails again keeps its first bytes, so a bad mend loses nothing. One file's letters are of one kind. */
async function letterChunk(
  letters: readonly KeptLetter[],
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
