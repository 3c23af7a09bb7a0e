import type { DeltaLog } from '../connectors/delta/log.js';
import { DATE_ORDERS, type DateOrder, TIME_UNITS, type TimeUnit } from '../schemas/choices.js';
import { COLUMNS_MAX } from '../schemas/table-definition.js';
import { checkChoice, checkTimeZone } from '../src/arguments.js';
import { type Layout, withColumns } from '../src/definition.js';
import { type DecodedChunk, decodeChunk } from '../src/records/decode-chunk.js';
import { RejectionWatch } from '../src/records/rejection-watch.js';
import type { Source, SourceChunk, SourceRejection } from '../src/source.js';
import { zoneNamed } from '../src/time/zone.js';
import { DateOrderFinder } from '../src/values/time-text.js';
import type { TimeSettings } from '../src/values/times.js';

/** Each of the first three takes the place of the definition's setting, for one input. */
export interface DecodeOptions {
  readonly timeZone?: string;
  readonly timeUnit?: TimeUnit;
  readonly dateOrder?: DateOrder;
  /** Go on even if nearly every record is rejected. */
  readonly keepGoing?: boolean;
}

export interface Batch extends DecodedChunk {
  readonly rejections: readonly SourceRejection[];
  /** How many of the source's records come before this batch's chunk, and before the next. */
  readonly recordsBefore: number;
  readonly recordsAfter: number;
}

export function timeSettings({ definition }: Layout, options: DecodeOptions): TimeSettings {
  checkTimeZone(options.timeZone);
  checkChoice('timeUnit', options.timeUnit, TIME_UNITS);
  checkChoice('dateOrder', options.dateOrder, DATE_ORDERS);
  return {
    zone: zoneNamed(options.timeZone ?? definition.timeZone),
    unit: options.timeUnit ?? definition.input.timeUnit,
    dates: new DateOrderFinder(options.dateOrder ?? definition.input.dateOrder),
  };
}

/** Turns a source's records, after the first `skip`, into rows and rejections. It adds columns for new fields. */
export async function* decode(
  source: Source,
  skip: number,
  log: DeltaLog,
  options: DecodeOptions,
): AsyncGenerator<Batch> {
  const times = timeSettings(log.snapshot.layout, options);
  const watch = new RejectionWatch(source.name);
  let recordsAfter = 0;
  for await (const chunk of source.chunks) {
    const recordsBefore: number = chunk.recordsBefore ?? recordsAfter;
    recordsAfter = recordsBefore + chunk.count;
    if (skip > 0 && recordsAfter <= skip) continue;
    const first = Math.max(0, skip - recordsBefore);
    let decoded = decodeWithOwnTimes(chunk, first, log.snapshot.layout, times);
    const fault = options.keepGoing ? undefined : watch.observe(decoded);
    // A file is left untouched, to be read again after the remedy. A pipe's records would be gone, so they are kept.
    if (fault && !source.isLive) throw fault;
    if (decoded.newColumns.length > 0) decoded = await withNewColumns(decoded, chunk, first, log, times);
    const rejections = decoded.rejections.map((each) => ({ ...each, ...chunk.provenance?.(each.record) }));
    yield { ...decoded, rejections, recordsBefore, recordsAfter };
    if (fault) throw fault;
  }
}

/**
 * Gives each rejected record its own time, if it came with one, and tries again. That saves those that lacked only a
 * time. The others keep their reasons, since a record's first problem is the one that is reported.
 */
export function decodeWithOwnTimes(
  chunk: SourceChunk,
  first: number,
  layout: Layout,
  times: TimeSettings,
): DecodedChunk {
  const decoded = decodeChunk(chunk, first, layout, times);
  if (!chunk.withOwnTimes || decoded.rejections.length === 0) return decoded;
  const rejected = new Set(decoded.rejections.map(({ record }) => record));
  return decodeChunk(chunk.withOwnTimes(rejected, layout.definition.time), first, layout, times);
}

/**
 * Commits the columns before any row is decoded for them. If another writer adds the same name with another type, the
 * first one wins here, and no page is ever written with the loser's.
 */
async function withNewColumns(
  { newColumns }: DecodedChunk,
  chunk: SourceChunk,
  first: number,
  log: DeltaLog,
  times: TimeSettings,
): Promise<DecodedChunk> {
  const { layout } = await log.commit((snapshot) => {
    const extended = withColumns(snapshot.layout, newColumns.slice(0, COLUMNS_MAX - snapshot.layout.columns.length));
    return extended === snapshot.layout ? undefined : { operation: 'ADD COLUMNS', layout: extended };
  });
  // A field that is still new found no room. Rejecting its record loses nothing.
  const { definition } = layout;
  const decoded = decodeWithOwnTimes(chunk, first, layout, times);
  if (decoded.newColumns.length === 0) return decoded;
  return decodeWithOwnTimes(
    chunk,
    first,
    { ...layout, definition: { ...definition, input: { ...definition.input, unknownFields: 'reject' } } },
    times,
  );
}
