import type { Chunk } from './records/chunk.js';
import type { Rejection } from './records/decode-chunk.js';
import type { PositionChange } from './snapshot.js';

/** Somewhere that records come from. */
export interface Source {
  /** For messages and dead letters. */
  readonly name: string;
  /** Whether it may fall silent without ending. Its rows are committed by age. */
  readonly isLive: boolean;
  /** Read once. If its cursor skips records, the same ones must come in the same order each time that it is opened. */
  readonly chunks: AsyncIterable<SourceChunk>;
  /** How much has been read, from 0 to 1, where the size is known. */
  share(): number | undefined;
  /** Where to start, given the table's committed positions under a prefix. */
  resume(positionsUnder: (prefix: string) => ReadonlyMap<string, number>): Promise<Cursor>;
  close(): Promise<void>;
}

/** The part of a source that decoding needs. */
export type Records = Pick<Source, 'name' | 'isLive' | 'chunks'>;

/** A chunk whose records may be more than their bytes. It may be empty, if only the source's position has moved. */
export interface SourceChunk extends Chunk {
  /** Set by a source that leaves out chunks which its cursor skips whole. */
  readonly recordsBefore?: number;
  provenance?(record: number): Provenance;
  /** The same chunk, in which these records also give `column` the time that came with them. */
  withOwnTimes?(records: ReadonlySet<number>, column: string): SourceChunk;
}

/** What a dead letter keeps of a record besides its bytes. The defaults are now, and the source's name. */
export interface Provenance {
  readonly at?: Date;
  readonly source?: string;
  readonly kafka?: KafkaOrigin;
  readonly csv?: CsvOrigin;
}

export const DECIMAL_MARKS = ['unknown', 'point', 'comma', 'beside comma'] as const;

/** How a CSV input is written, without which a replay could not read one of its lines. */
export interface CsvOrigin {
  readonly header: string;
  readonly delimiter: string;
  /** For each column, the mark that its numbers showed. Columns past the end are `unknown`. */
  readonly decimalMarks: readonly (typeof DECIMAL_MARKS)[number][];
  readonly skipsLeadingSpace: boolean;
}

export type SourceRejection = Rejection & Provenance;

export const METADATA_PARTS = ['key', 'headers', 'topic', 'partition', 'offset', 'time'] as const;
export type MetadataPart = (typeof METADATA_PARTS)[number];

/** The rest of a Kafka message, so that a replay gives the very row that the consumer would have. */
export interface KafkaOrigin {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  readonly timeMs: number;
  /** Both in base64, the headers as Kafka encodes them. */
  readonly key?: string;
  readonly headers?: string;
  /** The parts that the consumer was storing as columns. */
  readonly metadata: readonly MetadataPart[];
}

/** Ties a source's records to the table's commits. This is what makes each one stored exactly once. */
export interface Cursor {
  /** How many records the table holds already. */
  readonly skip: number;
  /** Whether that is all of them. */
  readonly isFinished: boolean;
  /**
   * What a commit must change to say that the first `records` are stored. Each call continues from the one before, and
   * `rejections` are those since.
   */
  advance(
    records: number,
    isEnd: boolean,
    rejections: readonly SourceRejection[],
  ): PositionChange[] | Promise<PositionChange[]>;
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
