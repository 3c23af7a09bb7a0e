import type { DeltaLog } from '../connectors/delta/log.js';
import { DATE_ORDERS, type DateOrder, TIME_UNITS, type TimeUnit } from '../schemas/choices.js';
import { COLUMNS_MAX } from '../schemas/table-definition.js';
import { checkChoice, checkTimeZone } from '../src/arguments.js';
import { type Layout, withColumns } from '../src/definition.js';
import type { Chunk } from '../src/records/chunk.js';
import { type DecodedChunk, decodeChunk } from '../src/records/decode-chunk.js';
import { RejectionWatch } from '../src/records/rejection-watch.js';
import type { Source } from '../src/source.js';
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
    const recordsBefore = recordsAfter;
    recordsAfter += chunk.count;
    if (recordsAfter <= skip) continue;
    const first = Math.max(0, skip - recordsBefore);
    let decoded = decodeChunk(chunk, first, log.snapshot.layout, times);
    const fault = options.keepGoing ? undefined : watch.observe(decoded);
    // A file is left untouched, to be read again after the remedy. A pipe's records would be gone, so they are kept.
    if (fault && !source.isLive) throw fault;
    if (decoded.newColumns.length > 0) decoded = await withNewColumns(decoded, chunk, first, log, times);
    yield { ...decoded, recordsBefore, recordsAfter };
    if (fault) throw fault;
  }
}

/**
 * Commits the columns before any row is decoded for them. If another writer adds the same name with another type, the
 * first one wins here, and no page is ever written with the loser's.
 */
async function withNewColumns(
  { newColumns }: DecodedChunk,
  chunk: Chunk,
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
  const decoded = decodeChunk(chunk, first, layout, times);
  if (decoded.newColumns.length === 0) return decoded;
  return decodeChunk(
    chunk,
    first,
    { ...layout, definition: { ...definition, input: { ...definition.input, unknownFields: 'reject' } } },
    times,
  );
}
