import type { Chunk } from './records/chunk.js';
import type { PositionChange } from './snapshot.js';

/** Somewhere that records come from. */
export interface Source {
  /** For messages and dead letters. */
  readonly name: string;
  /** Whether it may fall silent without ending, and cannot be read again. Its rows are committed by age. */
  readonly isLive: boolean;
  /** Read once. Each time that the source is opened, the same records must come in the same order. */
  readonly chunks: AsyncIterable<Chunk>;
  /** How much has been read, from 0 to 1, where the size is known. */
  share(): number | undefined;
  /** Where to start, given the table's committed positions under a prefix. */
  resume(positionsUnder: (prefix: string) => ReadonlyMap<string, number>): Promise<Cursor>;
  close(): Promise<void>;
}

/** Ties a source's records to the table's commits. This is what makes each one stored exactly once. */
export interface Cursor {
  /** How many records the table holds already. */
  readonly skip: number;
  /** Whether that is all of them. */
  readonly isFinished: boolean;
  /** What a commit must change to say that the first `records` are stored. Each call continues from the one before. */
  advance(records: number, isEnd: boolean): PositionChange[];
}

/** For a source with no identity: nothing is skipped, and nothing is recorded. */
export const UNTRACKED: Cursor = { skip: 0, isFinished: false, advance: () => [] };

/** A source and where it is to stand. With no position, it must only stand where it did. */
export type PositionTarget = readonly [source: string, position?: number];

/** Turns targets into changes, remembering where each source stands. */
export function positionTracker(
  committed: ReadonlyMap<string, number>,
): (targets: readonly PositionTarget[]) => PositionChange[] {
  const current = new Map(committed);
  return (targets) =>
    targets.map(([source, position]) => {
      const from = current.get(source);
      if (position !== undefined) current.set(source, position);
      return { source, from, to: position ?? from };
    });
}
