import { createHash } from 'node:crypto';
import { ProteusError } from '../../src/errors.js';
import type { Chunk } from '../../src/records/chunk.js';
import { type Cursor, positionTracker } from '../../src/source.js';

const PREFIX = 'proteus/stream';

/**
 * A pipe that repeats its records each time that it is run, so that those stored can be skipped by their count. One
 * that starts otherwise, as a rotated log does, would lose as many, so its first record is checked.
 */
export class NamedStream {
  private readonly name: string;
  private readonly isForced: boolean;
  /** Hashes of the first record: this run's, and that of the run whose records are skipped. */
  private first: number | undefined;
  private firstBefore: number | undefined;

  constructor(name: string, isForced: boolean) {
    this.name = name;
    this.isForced = isForced;
  }

  cursor(positionsUnder: (prefix: string) => ReadonlyMap<string, number>): Cursor {
    const [count, first] = [`${PREFIX}/${this.name}`, `${PREFIX}-first/${this.name}`];
    const committed = positionsUnder(PREFIX);
    const skip = this.isForced ? 0 : (committed.get(count) ?? 0);
    this.firstBefore = skip > 0 ? committed.get(first) : undefined;
    this.check();
    const track = positionTracker(committed);
    const advance = (records: number) =>
      track([
        [count, Math.max(records, skip)],
        [first, this.first],
      ]);
    return { skip, isFinished: false, advance };
  }

  async *checked(chunks: AsyncIterable<Chunk>): AsyncGenerator<Chunk> {
    for await (const chunk of chunks) {
      this.first ??= createHash('sha256').update(chunk.raw(0)).digest().readUIntBE(0, 6);
      this.check();
      yield chunk;
    }
  }

  private check(): void {
    if (this.first === undefined || (this.firstBefore ?? this.first) === this.first) return;
    throw new ProteusError(
      'INVALID_INPUT',
      `The pipe "${this.name}" starts with another record than it did before, so skipping those stored would lose new ones. Nothing was stored. Send it from its start, as "tail -n +1" does; or, if all its records are new, pass another --source or --force.`,
    );
  }
}
