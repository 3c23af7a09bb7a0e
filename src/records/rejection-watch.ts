import { InputError, ProteusError } from '../errors.js';
import { type DecodedChunk, isAmbiguous, type Rejection } from './decode-chunk.js';

/**
 * A few records may all be bad by chance, so two checks wait for this many: the share of rejections needs this many
 * records read, and a chunk after the first needs this many ambiguous values.
 */
const RECORDS_MIN = 100;
const REJECTED_SHARE_MAX = 0.9;

/** Notices when the fault is not in some records but in the input as a whole: a wrong file, table or option. */
export class RejectionWatch {
  private readonly source: string;
  private readCount = 0;
  private rejectedCount = 0;

  constructor(source: string) {
    this.source = source;
  }

  /** The reason to stop after this chunk, if there is one. */
  observe({ rows, rejections }: DecodedChunk): ProteusError | undefined {
    const isFirst = this.readCount === 0;
    this.readCount += rows.count + rejections.length;
    this.rejectedCount += rejections.length;

    // Ambiguous values, such as the date 03/04/2026, need an option. We stop once there is one for every four rows, and
    // not only when most records fail, because dates such as 03/03/2026 pass even when the option is missing.
    const ambiguous = rejections.filter(isAmbiguous);
    if (ambiguous.length >= Math.max(isFirst ? 1 : RECORDS_MIN, rows.count / 4)) {
      const [{ position, reason }] = ambiguous;
      return new ProteusError('INVALID_INPUT', `Stopped reading ${this.source} at ${position}: ${reason}.`);
    }
    const isMostlyRejected = this.readCount >= RECORDS_MIN && this.rejectedCount > REJECTED_SHARE_MAX * this.readCount;
    if (!isMostlyRejected || rejections.length === 0) return undefined;
    const { position, reason } = commonest(rejections);
    return new InputError(
      `Stopped reading ${this.source}: ${this.rejectedCount} of its ${this.readCount} records so far do not fit the table, most like ${position}: ${reason}.`,
      'Check the input and the definition; or pass --keep-going to store such records as dead letters.',
    );
  }
}

/** Groups the rejections by their kind of reason, and returns the first of the largest group. */
function commonest(rejections: readonly Rejection[]): Rejection {
  const groups = new Map<string, Rejection[]>();
  for (const rejection of rejections) {
    const kind = rejection.reason.split(/: |\d/, 1)[0];
    if (!groups.get(kind)?.push(rejection)) groups.set(kind, [rejection]);
  }
  return [...groups.values()].reduce((largest, group) => (group.length > largest.length ? group : largest))[0];
}
