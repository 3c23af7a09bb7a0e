import { createHash } from 'node:crypto';
import { ProteusError } from '../../src/errors.js';
import type { Chunk } from '../../src/records/chunk.js';
import { mayBeStump, trimmedLength } from '../../src/records/stump.js';
import { type Cursor, positionTracker, type SourceChunk } from '../../src/source.js';

const PREFIX = 'proteus/stream';

/**
 * A pipe that repeats its records each time that it is run, so that those stored can be skipped by their count. Two
 * checks keep that from losing any: the first record must be the same, as it is not in a rotated log; and the last one
 * stored is read again if it has grown, as when the sender died in the middle of a line.
 */
export class NamedStream {
  private readonly name: string;
  private readonly iterator: AsyncIterator<Chunk>;
  private readonly isLineOpen: () => boolean;
  private firstRecord: Uint8Array = new Uint8Array();
  private newest: (Chunk & { readonly recordsBefore: number }) | undefined;
  private isNewestHandedOn = true;
  private count = 0;

  constructor(name: string, chunks: AsyncIterable<Chunk>, isLineOpen: () => boolean) {
    this.isLineOpen = isLineOpen;
    this.name = name;
    this.iterator = chunks[Symbol.asyncIterator]();
  }

  /** Reads the pipe as far as it was stored. */
  async cursor(positionsUnder: (prefix: string) => ReadonlyMap<string, number>, isForced: boolean): Promise<Cursor> {
    const [count, first, last] = ['', '-first', '-last'].map((kind) => `${PREFIX}${kind}/${this.name}`);
    const committed = positionsUnder(PREFIX);
    const stored = isForced ? 0 : (committed.get(count) ?? 0);
    const stumpLength = committed.get(last) || Number.POSITIVE_INFINITY;
    if (stored > 0) await this.checkStart(committed.get(first), stored === 1 ? stumpLength : undefined);
    while (this.count < stored && (await this.readChunk()));
    const wasStump = trimmedLength(this.recordAt(stored - 1)) > stumpLength;
    const skip = wasStump ? stored - 1 : stored;
    const track = positionTracker(committed);
    const advance = (records: number, isEnd: boolean) =>
      track(
        records > skip
          ? [
              [count, records],
              [first, hashOf(this.firstRecord)],
              [last, isEnd ? this.stumpLengthOf(records - 1) : 0],
            ]
          : [[count]],
      );
    return { skip, isFinished: false, advance };
  }

  async *chunks(): AsyncGenerator<SourceChunk> {
    try {
      while (!this.isNewestHandedOn || (await this.readChunk())) {
        this.isNewestHandedOn = true;
        if (this.newest) yield this.newest;
      }
    } finally {
      await this.iterator.return?.();
    }
  }

  private async readChunk(): Promise<boolean> {
    const { done, value: chunk } = await this.iterator.next();
    if (done) return false;
    if (this.count === 0) this.firstRecord = chunk.raw(0);
    this.newest = { ...chunk, recordsBefore: this.count };
    this.isNewestHandedOn = false;
    this.count += chunk.count;
    return true;
  }

  /** No bytes for a record that is not in the newest chunk. */
  private recordAt(record: number): Uint8Array {
    const { newest } = this;
    const isThere = newest && record >= newest.recordsBefore && record < this.count;
    return isThere ? newest.raw(record - newest.recordsBefore) : new Uint8Array();
  }

  /** 0 if the last record is whole. */
  private stumpLengthOf(last: number): number {
    const record = this.recordAt(last);
    return mayBeStump(record, this.isLineOpen()) ? trimmedLength(record) : 0;
  }

  private async checkStart(firstBefore: number | undefined, knownLength?: number): Promise<void> {
    if (this.count === 0 && !(await this.readChunk())) return;
    if (firstBefore === undefined || firstBefore === hashOf(this.firstRecord.subarray(0, knownLength))) return;
    throw new ProteusError(
      'INVALID_INPUT',
      `The pipe "${this.name}" starts with another record than it did before, so skipping those stored would lose new ones. Nothing was stored. Send it from its start, as "tail -n +1" does; or, if all its records are new, pass another --source or --force.`,
    );
  }
}

function hashOf(record: Uint8Array): number {
  return createHash('sha256')
    .update(record.subarray(0, trimmedLength(record)))
    .digest()
    .readUIntBE(0, 6);
}
