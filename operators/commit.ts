import { type TimeOptions, writeDeadLetters } from '../connectors/storage/dead-letter-files.js';
import type { Page, PositionChange } from '../src/snapshot.js';
import type { Cursor } from '../src/source.js';
import type { Mark } from './partition.js';
import type { Store } from './store.js';
import type { WrittenPage } from './write-pages.js';

/** What one commit stored. */
export interface Committed {
  readonly rows: number;
  readonly pages: number;
  readonly rejected: number;
  /** The first rejection's place and reason, to show at once. */
  readonly firstRejection: string | undefined;
  /** How long the log took. Undefined if there was nothing to write. */
  readonly commitMs: number | undefined;
}

export interface CommitOptions {
  /** The source's name, for dead letters. */
  readonly name: string;
  readonly cursor: Cursor;
  /** Commit only at the end, so that the input is stored whole or not at all. */
  readonly isAtomic?: boolean;
  /** How this input's times were read, for dead letters. */
  readonly times?: TimeOptions;
}

/** At each mark, commits the pages before it together with the source's position and its dead letters. */
export async function* commit(
  pieces: AsyncIterable<WrittenPage | Mark>,
  { log, storage }: Store,
  options: CommitOptions,
): AsyncGenerator<Committed> {
  const pages: Page[] = [];
  let letters: PositionChange[] = [];
  let firstRejection: string | undefined;
  try {
    for await (const piece of pieces) {
      if (piece.kind === 'page') {
        pages.push(piece.page);
        continue;
      }
      const { records, rejections, isEnd } = piece;
      if (rejections.length > 0) {
        letters.push(await writeDeadLetters(storage, options.name, rejections, options.times));
        firstRejection ??= `${rejections[0].position}: ${rejections[0].reason}`;
      }
      if (options.isAtomic && !isEnd) continue;

      const positions = [...(await options.cursor.advance(records, isEnd)), ...letters];
      // Out of the clean-up's reach first: a commit that fails may have landed all the same.
      const added = pages.splice(0);
      const isChange = added.length > 0 || positions.some(({ from, to }) => from !== to);
      const startedAt = performance.now();
      if (isChange) await log.commit(() => ({ operation: 'WRITE', added, positions }));
      yield {
        rows: added.reduce((sum, { rowCount }) => sum + rowCount, 0),
        pages: added.length,
        rejected: letters.reduce((sum, { to = 0 }) => sum + to, 0),
        firstRejection,
        commitMs: isChange ? performance.now() - startedAt : undefined,
      };
      [letters, firstRejection] = [[], undefined];
    }
  } finally {
    // Vacuum would get these in time, but on a full disk each retry would take the space that has just been freed.
    await Promise.allSettled(pages.map(({ key }) => storage.delete(key)));
  }
}
