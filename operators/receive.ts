/**
 * Stores a batch that a client sent, whole or not at all, and at most once for each idempotency key.
 *
 * Keys are kept as positions, in the commit that holds their rows. A position is never dropped from the log, so they
 * go round a ring of slots: `key/N` and `body/N` hold hashes, and `count` says which slot is next.
 */
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { DeltaLog } from '../connectors/delta/log.js';
import { asUtf8, type Bytes } from '../connectors/files/byte-streams.js';
import { jsonChunks, ndjsonChunks } from '../connectors/files/text-chunks.js';
import { writeDeadLetters } from '../connectors/storage/dead-letter-files.js';
import { ProteusError } from '../src/errors.js';
import type { Page, PositionChange } from '../src/snapshot.js';
import { positionTracker, type Source, UNTRACKED } from '../src/source.js';
import { decode } from './decode.js';
import { partition } from './partition.js';
import type { Store } from './store.js';
import { writePages } from './write-pages.js';

export const KEYS_PREFIX = 'proteus/idempotency/';
export const KEYS_REMEMBERED = 10_000;

/** Decoded in one go, between which other requests get their turn. */
const PIECE_BYTES = 2 ** 18;

export interface Delivery {
  readonly body: Buffer;
  readonly format: 'json' | 'ndjson';
  readonly key?: string;
}

export interface Receipt {
  /** Unless it is `stored`, the key is known, with the same body or with another, and nothing was committed. */
  readonly outcome: 'stored' | 'repeated' | 'keyReused';
  readonly rows: number;
  readonly rejected: number;
  readonly firstRejection?: string;
  /** A version of the table that holds the batch. */
  readonly version: number;
}

interface Fingerprint {
  readonly key: number;
  readonly body: number;
}

export async function receive(store: Store, delivery: Delivery, slotCount = KEYS_REMEMBERED): Promise<Receipt> {
  const { log } = store;
  const print = delivery.key === undefined ? undefined : { key: hashOf(delivery.key), body: hashOf(delivery.body) };
  let known: ReturnType<typeof lookUp>;
  // In turn with our own commits, so that a twin's is durable before it is vouched for.
  await log.commit(() => {
    known = print && lookUp(log, print);
    return undefined;
  });
  if (known) return { outcome: known, rows: 0, rejected: 0, version: log.snapshot.version };

  const release = store.leases.hold();
  try {
    const { pages, letters, firstRejection } = await write(store, delivery).catch(nothingStored);
    // Asked again at the very version that the commit follows, as a twin may have got in. Vacuum takes the loser's pages.
    const { version } = await log.commit(() => {
      known = print && lookUp(log, print);
      if (known || pages.length + letters.length === 0) return undefined;
      return {
        operation: 'WRITE',
        added: pages,
        positions: [...letters, ...(print ? claim(log, print, slotCount) : [])],
      };
    });
    if (known) return { outcome: known, rows: 0, rejected: 0, version };
    const rows = pages.reduce((sum, { rowCount }) => sum + rowCount, 0);
    const rejected = letters.reduce((sum, { to = 0 }) => sum + to, 0);
    return { outcome: 'stored', rows, rejected, firstRejection, version };
  } finally {
    release();
  }
}

/** 53 bits, which is what a position holds. Two keys that collide are refused, unless their bodies collide too. */
function hashOf(content: string | Buffer): number {
  return Number(createHash('sha256').update(content).digest().readBigUInt64BE() >> 11n);
}

function lookUp(log: DeltaLog, { key, body }: Fingerprint): 'repeated' | 'keyReused' | undefined {
  for (const [source, hash] of log.positionsUnder(`${KEYS_PREFIX}key/`)) {
    if (hash !== key) continue;
    const twin = source.replace('/key/', '/body/');
    return log.positionsUnder(twin).get(twin) === body ? 'repeated' : 'keyReused';
  }
  return undefined;
}

function claim(log: DeltaLog, { key, body }: Fingerprint, slotCount: number): PositionChange[] {
  const counter = `${KEYS_PREFIX}count`;
  const count = log.positionsUnder(counter).get(counter) ?? 0;
  const targets = [
    [counter, count + 1],
    [`${KEYS_PREFIX}key/${count % slotCount}`, key],
    [`${KEYS_PREFIX}body/${count % slotCount}`, body],
  ] as const;
  return targets.flatMap((target) => positionTracker(log.positionsUnder(target[0]))([target]));
}

/** Makes the pages and the dead letters durable. They count for nothing until they are committed. */
async function write(
  store: Store,
  delivery: Delivery,
): Promise<{ pages: Page[]; letters: PositionChange[]; firstRejection: string | undefined }> {
  const source = sourceOf(delivery);
  const { timeColumn, definition } = store.log.snapshot.layout;
  const batches = decode(source, 0, store.log, {});
  const pieces = partition(batches, { timeColumn, page: definition.page, isLive: false, records: 0 });
  const pages: Page[] = [];
  const letters: PositionChange[] = [];
  let firstRejection: string | undefined;
  for await (const piece of writePages(pieces, store)) {
    if (piece.kind === 'page') pages.push(piece.page);
    else if (piece.rejections.length > 0) {
      letters.push(await writeDeadLetters(store.storage, source.name, piece.rejections));
      firstRejection ??= `${piece.rejections[0].position}: ${piece.rejections[0].reason}`;
    }
  }
  return { pages, letters, firstRejection };
}

/** The readers' remedies are for a file, which is committed as it is read. */
function nothingStored(error: unknown): never {
  if (!(error instanceof ProteusError) || error.code !== 'INVALID_INPUT') throw error;
  const cause = error.message.replace(/ (Those were read|Check the input and the definition);.*$/, '');
  throw new ProteusError(error.code, `${cause}\nNothing was stored. Correct the batch, and send it again.`, {
    cause: error,
  });
}

/** Not a stream source, which would unpack a gzipped body to any size. */
function sourceOf({ body, format, key }: Delivery): Source {
  const name = key === undefined ? 'an HTTP request' : `HTTP request ${key}`;
  async function* pieces(): Bytes {
    for (let start = 0; start < body.length; start += PIECE_BYTES) {
      if (start > 0) await setImmediate();
      yield body.subarray(start, start + PIECE_BYTES);
    }
  }
  const chunks = (format === 'json' ? jsonChunks : ndjsonChunks)(asUtf8(body, pieces()), name);
  return { name, isLive: false, chunks, share: () => undefined, resume: async () => UNTRACKED, close: async () => {} };
}
