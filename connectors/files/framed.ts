/** Cuts a stream of text into records with a `Framer`, keeping the bytes of a record whose end has not come yet. */
import { within } from '../../src/async.js';
import { ProteusError } from '../../src/errors.js';
import { RECORD_BYTES_MAX } from '../../src/records/chunk.js';
import { FRAMED_BYTES_MAX } from '../../src/records/csv-framing.js';
import type { Framer, Frames } from '../../src/records/framing.js';
import type { Bytes } from './byte-streams.js';

export interface Framed {
  readonly bytes: Buffer;
  readonly frames: Frames;
  readonly firstLine: number;
}

/** How long a pipe is given to end a record, before the framer may guess where it ends. */
const STALL_MS = 2000;
/** An unfinished record of up to this size is scanned again for each new piece. */
const RESCANNED_BYTES_MAX = 2 ** 14;

export async function* framed(text: Bytes, framer: Framer, source: string, isLive = false): AsyncGenerator<Framed> {
  const backlog = new Backlog(framer, isLive);
  const iterator = text[Symbol.asyncIterator]();
  try {
    for (let next: Promise<IteratorResult<Buffer>> | undefined; ; ) {
      next ??= iterator.next();
      const startedAt = performance.now();
      const result = await within(next, backlog.msUntilDue()).catch((error: unknown) => ({ error }));
      backlog.noteWait(performance.now() - startedAt);
      if (result && 'error' in result) {
        // A pipe cannot be read again, so the records that have arrived are passed on before the error.
        yield* backlog.frame(false, isLive);
        throw result.error;
      }
      if (result?.done) return yield* backlog.frame(true);
      if (result) backlog.add(result.value);
      if (result) next = undefined;
      if (backlog.msUntilDue() <= 0) yield* backlog.frame(false);
      if (backlog.isOverlong) {
        const message = `The record at line ${backlog.firstLine} of ${source} is over ${RECORD_BYTES_MAX / 2 ** 20} MiB. Look there for a quote or a bracket that is not closed.`;
        throw new ProteusError('INVALID_INPUT', message);
      }
    }
  } finally {
    // Not awaited: the source may be a pipe that stays silent.
    iterator.return?.().catch(() => {});
  }
}

/** The bytes that have arrived but are not yet part of a framed record. */
class Backlog {
  private readonly framer: Framer;
  private readonly isLive: boolean;
  private pieces: Buffer[] = [];
  private size = 0;
  /** How many of the bytes the framer has seen, and found to be the start of one record. */
  private scannedSize = 0;
  /** The time spent waiting for input since that record started, and its value at the last scan. */
  private waitedMs = 0;
  private waitedAtScanMs = 0;
  firstLine = 1;

  constructor(framer: Framer, isLive: boolean) {
    this.framer = framer;
    this.isLive = isLive;
  }

  get isOverlong(): boolean {
    return this.scannedSize > RECORD_BYTES_MAX;
  }

  add(piece: Buffer): void {
    this.pieces.push(piece);
    this.size += piece.length;
  }

  noteWait(ms: number): void {
    if (this.size > 0) this.waitedMs += ms;
  }

  /**
   * Returns the time until the next scan for record ends. Scanning a huge unfinished record for each new piece would
   * take quadratic time, so that waits until the bytes have doubled, or for several times as long as a scan takes.
   */
  msUntilDue(): number {
    const { size, scannedSize, waitedMs, waitedAtScanMs } = this;
    if (size === scannedSize)
      return this.isLive && size > 0 && waitedAtScanMs < STALL_MS ? STALL_MS - waitedMs : Number.POSITIVE_INFINITY;
    if (scannedSize <= RESCANNED_BYTES_MAX || size >= 2 * scannedSize || size > RECORD_BYTES_MAX) return 0;
    return waitedAtScanMs + scannedSize / RESCANNED_BYTES_MAX - waitedMs;
  }

  *frame(isLast: boolean, isCutOff = false): Generator<Framed> {
    for (let hasMore = this.size > 0; hasMore; ) {
      const bytes = this.pieces.length === 1 ? this.pieces[0] : Buffer.concat(this.pieces);
      const isStalled = isCutOff || bytes.length > RECORD_BYTES_MAX || (this.isLive && this.waitedMs >= STALL_MS);
      const frames = this.framer(bytes, isLast, isStalled);
      if (frames.starts.length > 0) yield { bytes, frames, firstLine: this.firstLine };
      this.firstLine += frames.usedLines;
      this.size = this.scannedSize = bytes.length - frames.usedBytes;
      this.pieces = this.size === 0 ? [] : [bytes.subarray(frames.usedBytes)];
      if (frames.usedBytes > 0) this.waitedMs = 0;
      this.waitedAtScanMs = this.waitedMs;
      hasMore = this.size > 0 && frames.usedBytes >= FRAMED_BYTES_MAX;
    }
  }
}
