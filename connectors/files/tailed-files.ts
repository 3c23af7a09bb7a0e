/** Notices a file whose records were already piped in under a --source name, as when a log is tailed, then rotated. */
import { ProteusError } from '../../src/errors.js';
import type { Chunk } from '../../src/records/chunk.js';
import type { Positions, Resumption } from './progress.js';
import { Comparison, streamNames, Trail } from './stored-streams.js';

interface File {
  readonly name: string;
  /** Only a text file is searched throughout for a stream's last record. Others are compared only from their start. */
  readonly isText: boolean;
  /** Whether its last byte is anything but a newline. */
  readonly isLineOpen: boolean;
  chunks(): AsyncIterable<Chunk>;
}

/**
 * Finds the stored streams that the file repeats from their start, and where to resume after each. The file's first
 * `skip` records are known to be stored. Any other overlap throws, as the new records cannot be identified.
 */
export async function repeatedStreams(
  file: File,
  skip: number,
  committed: Positions,
): Promise<{ name: string; resumption: Resumption }[]> {
  const comparisons = streamNames(committed).map((name) => new Comparison(name, committed));
  if (comparisons.length === 0) return [];
  const { count, lastLocations } = await compare(file, skip, comparisons);
  return comparisons.flatMap(({ name, resumption, agreed, differsBy, hasHashes }) => {
    if (resumption && hasHashes) return { name, resumption };
    if (count <= skip) return [];
    if (agreed === count) return { name, resumption: { skip: count } };
    const mayBeCut = differsBy === undefined || (differsBy === count && file.isLineOpen);
    // One equal first record is not enough if the next is known to differ, since unrelated logs may start alike.
    const startsAlike = mayBeCut ? agreed > 0 : agreed > 1 && differsBy > skip;
    if (!startsAlike && !lastLocations.has(name)) return [];
    const sign = startsAlike
      ? `starts with the same records as the pipe "${name}"`
      : `holds, at ${lastLocations.get(name)}, the last record stored from the pipe "${name}"`;
    throw new ProteusError(
      'OLDER_COPY',
      `${file.name} ${sign}, so it seems to be a copy of a log that was tailed. Nothing of it was stored. If it is one, leave it out. If it has new records, ingest those from a file of their own, or pass --force to store all of it.`,
    );
  });
}

/** `lastLocations` says where the file has a stream's last record, as when `tail -F` moved to it from another file. */
async function compare(file: File, skip: number, comparisons: readonly Comparison[]) {
  const trail = await Trail.create();
  const lastLocations = new Map<string, string>();
  const reach = Math.max(...comparisons.map(({ storedCount }) => storedCount));
  try {
    for await (const chunk of file.chunks()) {
      const start = trail.count;
      trail.forgetBefore(start);
      trail.add(chunk);
      for (const comparison of comparisons) {
        comparison.add(chunk, trail);
        const record = trail.find(comparison.stored('-last-hash') ?? -1) ?? -1;
        if (record >= skip && record < comparison.storedCount)
          lastLocations.set(comparison.name, chunk.location(record - start));
      }
      if (trail.count > reach || !(file.isText || comparisons.some(({ isOpen }) => isOpen)))
        return { count: Number.POSITIVE_INFINITY, lastLocations };
    }
  } catch {
    // The ingest would store the records before the error and then report it, so only those are compared.
  }
  return { count: trail.count, lastLocations };
}
