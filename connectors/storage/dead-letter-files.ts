/** Dead letters: see docs/formats/dead-letters.md. */
import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { type StoredDeadLetter, storedDeadLetterSchema } from '../../schemas/stored-records.js';
import { messageOf, ProteusError } from '../../src/errors.js';
import type { Rejection } from '../../src/records/decode-chunk.js';
import type { PositionChange } from '../../src/snapshot.js';
import type { Storage } from '../../src/storage.js';

export const DEAD_LETTERS_FOLDER = '_proteus/dead-letters';

/** A file counts only once a commit has named it, so a run that dies and is repeated leaves each letter once. */
export const DEAD_LETTERS_PREFIX = 'proteus/dead-letters/';

/** A record that was not stored as a row. */
export interface DeadLetter {
  /** When it was rejected. */
  readonly at: Date;
  readonly source: string;
  /** Its place in the source, such as "line 12". */
  readonly position: string;
  readonly reason: string;
  readonly raw: Uint8Array;
}

export function storedForm({ at, source, position, reason, raw }: DeadLetter): StoredDeadLetter {
  const encoding = isUtf8(raw) ? 'utf8' : 'base64';
  return {
    version: 1,
    at: at.toISOString(),
    source,
    position,
    reason,
    raw: Buffer.from(raw).toString(encoding),
    encoding,
  };
}

/** Stores them durably, and returns what the commit must hold for them to count. */
export async function writeDeadLetters(
  storage: Storage,
  source: string,
  rejections: readonly Rejection[],
): Promise<PositionChange> {
  const at = new Date();
  const name = `${at.toISOString().replaceAll(/[-:.]/g, '')}-${randomUUID()}.ndjson`;
  const lines = rejections.map((rejection) =>
    Buffer.from(`${JSON.stringify(storedForm({ ...rejection, at, source }))}\n`),
  );
  await storage.create(`${DEAD_LETTERS_FOLDER}/${name}`, Buffer.concat(lines));
  return { source: DEAD_LETTERS_PREFIX + name, from: undefined, to: rejections.length };
}

/** `committed` are the positions under `DEAD_LETTERS_PREFIX`. Oldest first. A file that the user deleted is passed over. */
export async function* readDeadLetters(
  storage: Storage,
  committed: ReadonlyMap<string, number>,
): AsyncGenerator<DeadLetter> {
  for (const source of [...committed.keys()].sort()) {
    const key = `${DEAD_LETTERS_FOLDER}/${source.slice(DEAD_LETTERS_PREFIX.length)}`;
    const lines = new TextDecoder()
      .decode(await storage.read(key))
      .split('\n')
      .slice(0, -1);
    for (const [number, line] of lines.entries()) {
      let stored: StoredDeadLetter;
      try {
        stored = storedDeadLetterSchema.parse(JSON.parse(line));
      } catch (error) {
        throw new ProteusError(
          'TABLE_DAMAGED',
          `Cannot read line ${number + 1} of ${key} in ${storage.location}: ${messageOf(error)}. Restore the file, or move it away.`,
        );
      }
      yield {
        at: new Date(stored.at),
        source: stored.source,
        position: stored.position,
        reason: stored.reason,
        raw: Buffer.from(stored.raw, stored.encoding),
      };
    }
  }
}
