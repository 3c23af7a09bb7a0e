import { setImmediate } from 'node:timers/promises';
import { asUtf8, type Bytes } from '../connectors/files/byte-streams.js';
import { jsonChunks, ndjsonChunks } from '../connectors/files/text-chunks.js';
import { writeDeadLetters } from '../connectors/storage/dead-letter-files.js';
import { ProteusError } from '../src/errors.js';
import type { Page, PositionChange } from '../src/snapshot.js';
import { type Source, UNTRACKED } from '../src/source.js';
import { decode } from './decode.js';
import { type Claim, fingerprintOf, type KeyRing } from './key-ring.js';
import { partition } from './partition.js';
import type { Store } from './store.js';
import { writePages } from './write-pages.js';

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

/** Stores a batch that a client sent, whole or not at all, and at most once for each idempotency key. */
export async function receive(store: Store, keys: KeyRing, delivery: Delivery): Promise<Receipt> {
  const { log } = store;
  const print = delivery.key === undefined ? undefined : fingerprintOf(delivery.key, delivery.body);
  let known: ReturnType<KeyRing['lookUp']>;
  // In turn with our own commits, so that a twin's is durable before it is vouched for.
  await log.commit(() => {
    known = print && keys.lookUp(print);
    return undefined;
  });
  if (known) return { outcome: known, rows: 0, rejected: 0, version: log.snapshot.version };

  const release = store.leases.hold();
  try {
    const { pages, letters, firstRejection } = await write(store, delivery).catch(nothingStored);
    let claim: Claim | undefined;
    // Asked again at the very version that the commit follows, as a twin may have got in. Vacuum takes the loser's pages.
    const { version } = await log.commit(() => {
      known = print && keys.lookUp(print);
      if (known || pages.length + letters.length === 0) return undefined;
      claim = print && keys.claim(print);
      return { operation: 'WRITE', added: pages, positions: [...letters, ...(claim?.positions ?? [])] };
    });
    if (known) return { outcome: known, rows: 0, rejected: 0, version };
    if (claim) keys.confirm(claim, version);
    const rows = pages.reduce((sum, { rowCount }) => sum + rowCount, 0);
    const rejected = letters.reduce((sum, { to = 0 }) => sum + to, 0);
    return { outcome: 'stored', rows, rejected, firstRejection, version };
  } finally {
    release();
  }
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
