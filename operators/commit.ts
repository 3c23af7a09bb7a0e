import { writeDeadLetters } from '../connectors/storage/dead-letter-files.js';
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
}

export interface CommitOptions {
  /** The source's name, for dead letters. */
  readonly name: string;
  readonly cursor: Cursor;
  /** Commit only at the end, so that the input is stored whole or not at all. */
  readonly isAtomic?: boolean;
}

/** At each mark, commits the pages before it together with the source's position and its dead letters. */
export async function* commit(
  pieces: AsyncIterable<WrittenPage | Mark>,
  { log, storage }: Store,
  options: CommitOptions,
): AsyncGenerator<Committed> {
  let pages: Page[] = [];
  let letters: PositionChange[] = [];
  let firstRejection: string | undefined;
  for await (const piece of pieces) {
    if (piece.kind === 'page') {
      pages.push(piece.page);
      continue;
    }
    const { records, rejections, isEnd } = piece;
    if (rejections.length > 0) {
      letters.push(await writeDeadLetters(storage, options.name, rejections));
      firstRejection ??= `${rejections[0].position}: ${rejections[0].reason}`;
    }
    if (options.isAtomic && !isEnd) continue;

    const change = {
      operation: 'WRITE',
      added: pages,
      positions: [...options.cursor.advance(records, isEnd), ...letters],
    };
    if (pages.length > 0 || change.positions.some(({ from, to }) => from !== to)) await log.commit(() => change);
    const rows = pages.reduce((sum, { rowCount }) => sum + rowCount, 0);
    yield { rows, pages: pages.length, rejected: letters.reduce((sum, { to = 0 }) => sum + to, 0), firstRejection };
    [pages, letters, firstRejection] = [[], [], undefined];
  }
}
