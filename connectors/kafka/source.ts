import { CHUNK_BYTES } from '../../src/records/chunk.js';
import type { Source, SourceChunk } from '../../src/source.js';
import type { KafkaClient } from './client.js';
import { Fetcher, type FetchOptions } from './fetcher.js';
import type { Message } from './message.js';
import { type ChunkOptions, messageChunk } from './message-chunk.js';
import { OffsetLedger } from './offset-ledger.js';
import { bookmarksOf, isRetired, offsetOf, type Positions, positionName, retiredTopic } from './positions.js';
import type { Reading } from './reading.js';
import { messagesOf } from './record-batches.js';
import type { TopicPartition } from './requests.js';
import { unlessAborted } from './retry.js';

export interface KafkaSourceOptions extends FetchOptions, ChunkOptions {
  readonly partitions: readonly TopicPartition[];
  /** Where the table stands. If it has moved on since, the first commit is refused. */
  readonly positions: Positions;
  /** Without these it ends only at the signal. A partition that they lack ends where its leader first says. */
  readonly ends?: Positions;
}

/** The memory that a message's object takes, which matters when values are tiny. */
const MESSAGE_BYTES = 32;

export function sourceName(topics: Iterable<string>): string {
  return `topic ${[...topics].join(', ')}`;
}

function readingsOf({ partitions, topics, positions, ends }: KafkaSourceOptions): Reading[] {
  const bookmarks = bookmarksOf(partitions, topics, positions);
  return partitions.map((place, at) => {
    const hasOffset = offsetOf(place, topics, positions) !== undefined;
    return {
      ...place,
      bookmark: bookmarks[at],
      startTimeMs: hasOffset ? undefined : positions.get(positionName(place, topics, 'start')),
      end: ends ? ends.get(positionName(place, topics)) : Number.POSITIVE_INFINITY,
    };
  });
}

/** Some partitions as one source, their messages in the order that they happen to arrive. */
export function kafkaSource(client: KafkaClient, options: KafkaSourceOptions): Source {
  const { topics, positions, signal } = options;
  for (const topic of topics.values()) if (isRetired(topic, positions)) throw retiredTopic(topic);
  const ledger = new OffsetLedger(topics, positions);
  const fetcher = new Fetcher(client, readingsOf(options), options);

  /** A batch is decompressed only when its turn comes, since a fetch may hold a hundred times its size. */
  async function* groups(): AsyncGenerator<Message[]> {
    for await (const batches of fetcher.stretches()) {
      let messages: Message[] = [];
      let byteCount = 0;
      for (const batch of batches) {
        const fresh = messagesOf(batch);
        ledger.note(batch, fresh);
        for (const message of fresh) messages.push(message);
        byteCount += (fresh[0]?.bytes.length ?? 0) + MESSAGE_BYTES * fresh.length;
        if (byteCount < CHUNK_BYTES && batch !== batches.at(-1)) continue;
        // The list may be empty, since passing markers and tombstones is also progress to commit.
        yield messages;
        [messages, byteCount] = [[], 0];
      }
    }
  }

  async function* chunks(): AsyncGenerator<SourceChunk> {
    for await (const messages of groups()) {
      const chunk = await unlessAborted(messageChunk(messages, options), signal);
      if (!chunk) return;
      yield chunk;
    }
  }

  return {
    name: sourceName(topics.keys()),
    isLive: true,
    chunks: chunks(),
    share: () => undefined,
    resume: async () => ledger,
    close: async () => fetcher.close(),
  };
}
