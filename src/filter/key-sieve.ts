import type { KeyFilter } from './key-filter.js';
import { EliasFanoLevel } from './levels/elias-fano-level.js';
import { EliasFano } from './parts/elias-fano.js';

/** Each slot has three numbers: the high and low word of its least key, and the factor from key offset to prefix. */
const SLOT_LENGTH = 3;
/** A range is widened by this share, since the sieve may round a prefix differently from the filter itself. */
const MARGIN = 2 ** -48;
/** The filters in one batch. With more, the first one's prefetched words would leave the CPU cache before use. */
const BATCH_LENGTH = 64;

const los = new Float64Array(BATCH_LENGTH);
const his = new Float64Array(BATCH_LENGTH);
const buckets = new Int32Array(BATCH_LENGTH);
const bucketStarts = new Int32Array(BATCH_LENGTH);
/** Stands in for the Elias-Fano set of an empty slot, so that the prefetch loop needs no special case. */
const EMPTY = EliasFano.build(new Float64Array(0));
const NO_WORDS = new Uint32Array(0);
const arrays: Uint32Array[] = new Array(BATCH_LENGTH).fill(NO_WORDS);
const guesses = new Int32Array(3 * BATCH_LENGTH);
/** Receives the prefetched words, only so that the compiler cannot drop the reads. */
const fetched = new Int32Array(BATCH_LENGTH);
/** The indexes in the batch of the filters that the first check, of the bucket alone, did not rule out. */
const survivors = new Int32Array(BATCH_LENGTH);
const batch: (EliasFano | undefined)[] = new Array(BATCH_LENGTH).fill(undefined);

/**
 * A fast first pass of one range over many filters, each in a numbered slot. It drops only filters that would answer
 * "no", but may keep some of those too, so the caller still probes the survivors.
 *
 * With thousands of filters, a probe mostly waits for memory. So the sieve keeps what it needs to reach each filter's
 * Elias-Fano set of key prefixes in flat arrays, and prefetches the words of a whole batch before it uses any of them.
 */
export class KeySieve {
  private readonly numbers: Float64Array;
  private readonly sets: (EliasFano | undefined)[];

  constructor(slotCount: number) {
    this.numbers = new Float64Array(SLOT_LENGTH * slotCount);
    this.sets = new Array(slotCount).fill(undefined);
  }

  /** Fills a slot, unless the filter cuts out gaps or does not start with Elias-Fano. `sift` keeps empty slots. */
  set(slot: number, { map, levels: [level] }: KeyFilter): void {
    if (!(level instanceof EliasFanoLevel) || map.gaps.count > 0) return;
    const { base, stride } = map.grid;
    this.numbers.set(
      [Number(base >> 32n), Number(base & 0xffff_ffffn), level.scale / Number(stride)],
      SLOT_LENGTH * slot,
    );
    this.sets[slot] = level.prefixes.shallowCopy();
  }

  /** Sets `kept[at]` to 1 for each `slots[at]` that may hold a key in the range, whose ends come as 32-bit halves. */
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

/** Probes one batch. Each step has its own short loop, so that the processor overlaps many filters' memory reads. */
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
  let survivorCount = 0;
  for (let at = 0; at < count; at++) {
    const set = batch[at];
    if (!set) kept[start + at] = 1;
    else if (his[at] >= los[at] && buckets[at] < set.bucketCount) {
      bucketStarts[at] = set.bucketStart(buckets[at]);
      // About half of all buckets are empty, and need no further read.
      survivors[survivorCount] = at;
      survivorCount += set.mayReach(buckets[at], bucketStarts[at], his[at]);
    }
  }
  for (let next = 0; next < survivorCount; next++) {
    const at = survivors[next];
    fetched[at] = batch[at]?.fetchValues(buckets[at], bucketStarts[at]) ?? 0;
  }
  for (let next = 0; next < survivorCount; next++) {
    const at = survivors[next];
    if (batch[at]?.intersectsFrom(buckets[at], bucketStarts[at], los[at], his[at])) kept[start + at] = 1;
  }
}
