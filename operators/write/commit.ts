import { type TimeOptions, writeDeadLetters } from '../../connectors/storage/dead-letter-files.js';
import type { KnownPage } from '../../src/page.js';
import type { Change, PositionChange, Snapshot } from '../../src/snapshot.js';
import type { Cursor, SourceRejection } from '../../src/source.js';
import type { Writable } from '../parts.js';
import type { Mark } from './partition.js';
import type { WrittenPage } from './write-pages.js';

/** What one commit stored. */
export interface Committed {
  readonly rows: number;
  readonly pages: number;
  readonly rejected: number;
  /** The location and reason of the first rejected record. */
  readonly firstRejection: string | undefined;
  /** How long the commit took. It is undefined if there was nothing to commit. */
  readonly commitMs: number | undefined;
}

export interface CommitOptions {
  /** The source's name, for dead letters. */
  readonly name: string;
  readonly cursor: Cursor;
  /** How this input's times were read, for dead letters. */
  readonly times?: TimeOptions;
}

/** A mark is a point in the stream at which to commit. Each commits the earlier pages, dead letters and position. */
export async function* commit(
  pieces: AsyncIterable<WrittenPage | Mark>,
  store: Writable,
  { name, cursor, times }: CommitOptions,
): AsyncGenerator<Committed> {
  const work = new Uncommitted(store, name, times);
  try {
    for await (const piece of pieces) {
      await work.add(piece);
      if (piece.kind === 'page') continue;
      const positions = await cursor.advance(piece.records, piece.isEnd, piece.rejections);
      const done =
        work.isEmpty && !positions.some(isMove) ? NOTHING_COMMITTED : await work.commit(() => ({ positions }));
      if (done) yield done;
    }
  } finally {
    await work.discard();
  }
}

const NOTHING_COMMITTED: Committed = { rows: 0, pages: 0, rejected: 0, firstRejection: undefined, commitMs: undefined };

function isMove({ from, to }: PositionChange): boolean {
  return from !== to;
}

/** Pages and dead letters that are already in storage, but are not part of the table until they are committed. */
export class Uncommitted {
  private readonly store: Writable;
  private readonly sourceName: string;
  private readonly times: TimeOptions | undefined;
  private pages: KnownPage[] = [];
  private letters: PositionChange[] = [];
  private firstRejection: string | undefined;
  private checked: Mark['checked'];

  constructor(store: Writable, sourceName: string, times: TimeOptions | undefined) {
    this.store = store;
    this.sourceName = sourceName;
    this.times = times;
  }

  get isEmpty(): boolean {
    return this.pages.length + this.letters.length === 0;
  }

  pagesWhere(isWanted: (page: KnownPage) => boolean): KnownPage[] {
    return this.pages.filter(isWanted);
  }

  async add(piece: WrittenPage | Mark): Promise<void> {
    if (piece.kind === 'page') this.pages.push(piece.page);
    else {
      this.checked = piece.checked;
      await this.reject(piece.rejections);
    }
  }

  async reject(rejections: readonly SourceRejection[]): Promise<void> {
    if (rejections.length === 0) return;
    this.letters.push(await writeDeadLetters(this.store.storage, this.sourceName, rejections, this.times));
    this.firstRejection ??= `${rejections[0].position}: ${rejections[0].reason}`;
  }

  /** Commits the work with the changes that `plan` returns. If `plan` returns undefined, nothing is committed. */
  async commit(
    plan: (snapshot: Snapshot) => Pick<Change, 'positions' | 'schema'> | undefined,
  ): Promise<Committed | undefined> {
    const { pages, letters, firstRejection, isEmpty, checked } = this;
    // Forget the pages first. A commit that throws may still have landed, and `discard` must not delete them then.
    this.pages = [];
    let isPlanned = false;
    const startedAt = performance.now();
    await this.store.log.commit((snapshot) => {
      const planned = plan(snapshot);
      isPlanned = planned !== undefined;
      const { positions = [], schema } = planned ?? {};
      if (!planned || (isEmpty && !positions.some(isMove))) return undefined;
      return { operation: 'WRITE', schema, added: pages, positions: [...positions, ...letters], checked };
    });
    if (!isPlanned) {
      this.pages = pages;
      return undefined;
    }
    [this.letters, this.firstRejection] = [[], undefined];
    return {
      rows: pages.reduce((sum, { rowCount }) => sum + rowCount, 0),
      pages: pages.length,
      rejected: letters.reduce((sum, { to = 0 }) => sum + to, 0),
      firstRejection,
      commitMs: performance.now() - startedAt,
    };
  }

  /** Deletes uncommitted pages now. If they were left for vacuum, each retry on a full disk would fill it again. */
  async discard(pages: readonly KnownPage[] = this.pages): Promise<void> {
    const discarded = new Set(pages);
    this.pages = this.pages.filter((page) => !discarded.has(page));
    await Promise.allSettled(pages.map(({ key }) => this.store.storage.delete(key)));
  }
}
