import { createHash } from 'node:crypto';
import { ProteusError } from '../../src/errors.js';
import { type Chunk, trimmedLength } from '../../src/records/chunk.js';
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
  /** A hash of the first record. */
  private first: number | undefined;
  private newest: (Chunk & { readonly recordsBefore: number }) | undefined;
  private isNewestHandedOn = true;
  private count = 0;

  constructor(name: string, chunks: AsyncIterable<Chunk>) {
    this.name = name;
    this.iterator = chunks[Symbol.asyncIterator]();
  }

  /** Reads the pipe as far as it was stored. */
  async cursor(positionsUnder: (prefix: string) => ReadonlyMap<string, number>, isForced: boolean): Promise<Cursor> {
    const [count, first, last] = ['', '-first', '-last'].map((kind) => `${PREFIX}${kind}/${this.name}`);
    const committed = positionsUnder(PREFIX);
    const stored = isForced ? 0 : (committed.get(count) ?? 0);
    if (stored > 0) await this.checkStart(committed.get(first));
    while (this.count < stored && (await this.readChunk()));
    const wasStump = this.lengthOf(stored - 1) > (committed.get(last) || Number.POSITIVE_INFINITY);
    const skip = wasStump ? stored - 1 : stored;
    const track = positionTracker(committed);
    const advance = (records: number, isEnd: boolean) =>
      track(
        records > skip
          ? [
              [count, records],
              [first, this.first],
              [last, isEnd ? this.lengthOf(records - 1) : 0],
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
    this.first ??= createHash('sha256').update(chunk.raw(0)).digest().readUIntBE(0, 6);
    this.newest = { ...chunk, recordsBefore: this.count };
    this.isNewestHandedOn = false;
    this.count += chunk.count;
    return true;
  }

  /** 0 for a record that is not in the newest chunk. */
  private lengthOf(record: number): number {
    const { newest } = this;
    const isThere = newest && record >= newest.recordsBefore && record < this.count;
    return isThere ? trimmedLength(newest.raw(record - newest.recordsBefore)) : 0;
  }

  private async checkStart(firstBefore: number | undefined): Promise<void> {
    if (this.count === 0 && !(await this.readChunk())) return;
    if (firstBefore === undefined || firstBefore === this.first) return;
    throw new ProteusError(
      'INVALID_INPUT',
      `The pipe "${this.name}" starts with another record than it did before, so skipping those stored would lose new ones. Nothing was stored. Send it from its start, as "tail -n +1" does; or, if all its records are new, pass another --source or --force.`,
    );
  }
}
