import type { KeyFilter } from './key-filter.js';
import { EliasFanoLevel } from './levels/elias-fano-level.js';
import { EliasFano } from './parts/elias-fano.js';

/** A slot's numbers: the high and the low word of its first key, and the prefixes for each step from there. */
const SLOT_LENGTH = 3;
/** Covers the rounding of the few operations by which our prefix of a key can differ from the filter's own. */
const MARGIN = 2 ** -48;
/** Few enough that what is fetched for the first is still in the cache after the last. */
const BATCH_LENGTH = 64;

const los = new Float64Array(BATCH_LENGTH);
const his = new Float64Array(BATCH_LENGTH);
const buckets = new Int32Array(BATCH_LENGTH);
const positions = new Int32Array(BATCH_LENGTH);
/** Stands in for a slot that has no set, while memory is fetched. */
const EMPTY = EliasFano.build(new Float64Array(0));
const NO_WORDS = new Uint32Array(0);
const arrays: Uint32Array[] = new Array(BATCH_LENGTH).fill(NO_WORDS);
const guesses = new Int32Array(3 * BATCH_LENGTH);
/** Written so that the compiler cannot drop the reads. */
const fetched = new Int32Array(BATCH_LENGTH);
/** The batch's places that their bucket does not rule out. */
const open = new Int32Array(BATCH_LENGTH);
const batch: (EliasFano | undefined)[] = new Array(BATCH_LENGTH).fill(undefined);

/**
 * Puts one range to many filters, and drops those that would answer no. It leaves some that would too.
 *
 * With thousands of filters a probe is nearly all waiting for memory. So the way to each filter's Elias-Fano level is
 * kept in one array, and a batch's memory is asked for before any of it is needed.
 */
export class KeySieve {
  private readonly numbers: Float64Array;
  private readonly sets: (EliasFano | undefined)[];

  constructor(slotCount: number) {
    this.numbers = new Float64Array(SLOT_LENGTH * slotCount);
    this.sets = new Array(slotCount).fill(undefined);
  }

  /** A slot that was never set, or whose filter has another design, is never dropped. */
  set(slot: number, { map, levels: [level] }: KeyFilter): void {
    if (!(level instanceof EliasFanoLevel) || map.gaps.count > 0) return;
    const { base, stride } = map.grid;
    this.numbers.set(
      [Number(base >> 32n), Number(base & 0xffff_ffffn), level.scale / Number(stride)],
      SLOT_LENGTH * slot,
    );
    this.sets[slot] = level.prefixes.twin();
  }

  /** Sets `kept[at]` to 1 for each `slots[at]` that may hold a key of the range, given as in `mayContainHalves`. */
  sift(slots: readonly number[], [loLow, loHigh, hiLow, hiHigh]: readonly number[], kept: Uint8Array): void {
    const { numbers } = this;
    for (let start = 0; start < slots.length; start += BATCH_LENGTH) {
      const count = Math.min(BATCH_LENGTH, slots.length - start);
      for (let at = 0; at < count; at++) {
        const from = SLOT_LENGTH * slots[start + at];
        const lo = (loHigh - numbers[from]) * 2 ** 32 + (loLow - numbers[from + 1]);
        const hi = (hiHigh - numbers[from]) * 2 ** 32 + (hiLow - numbers[from + 1]);
        los[at] = Math.max(0, Math.floor(lo * numbers[from + 2] * (1 - MARGIN)));
        his[at] = Math.floor(hi * numbers[from + 2] * (1 + MARGIN));
        batch[at] = this.sets[slots[start + at]];
      }
      siftBatch(count, kept, start);
    }
    batch.fill(undefined);
    arrays.fill(NO_WORDS);
  }
}

/** A loop for each step: with a short body, the processor has many pages' reads under way at once. */
function siftBatch(count: number, kept: Uint8Array, start: number): void {
  for (let at = 0; at < count; at++) {
    const set = batch[at] ?? EMPTY;
    buckets[at] = set.bucketOf(los[at]);
    arrays[at] = set.guessWords(buckets[at], guesses, 3 * at);
  }
  for (let at = 0; at < count; at++) {
    const words = arrays[at];
    fetched[at] = words[guesses[3 * at]] ^ words[guesses[3 * at + 1]] ^ words[guesses[3 * at + 2]];
  }
  let openCount = 0;
  for (let at = 0; at < count; at++) {
    const set = batch[at];
    if (!set) kept[start + at] = 1;
    else if (his[at] >= los[at] && buckets[at] < set.bucketCount) {
      positions[at] = set.bucketPosition(buckets[at]);
      // About half of all buckets are empty, and need no further read.
      open[openCount] = at;
      openCount += set.mayReach(buckets[at], positions[at], his[at]);
    }
  }
  for (let next = 0; next < openCount; next++) {
    const at = open[next];
    fetched[at] = batch[at]?.fetchValues(buckets[at], positions[at]) ?? 0;
  }
  for (let next = 0; next < openCount; next++) {
    const at = open[next];
    if (batch[at]?.intersectsFrom(buckets[at], positions[at], los[at], his[at])) kept[start + at] = 1;
  }
}
