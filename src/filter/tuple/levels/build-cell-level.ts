// Builds a cell level from a plan. A *stage* maps one part of the key to one of `cellCount` *cells*, and a key's cells
// are the digits of its *number*. The numbers are stored in an Elias-Fano set. cell-level.ts says more.
import { EliasFano } from '../../parts/elias-fano.js';
import type { FittedCode } from '../codes/order-code.js';
import type { SortedKeys } from '../keys/sorted-keys.js';
import {
  CELL_LEVEL_HEADER_BYTES,
  CellLevel,
  hashedCell,
  orderedCell,
  STAGE_HEADER_BYTES,
  type Stage,
} from './cell-level.js';

/** Every key's number stays below this, so that arithmetic on it is exact in a double. */
export const NUMBERS_MAX = 2 ** 52;
const INSERTION_SORT_MAX = 24;

export interface StagePlan {
  /** The part's code, or undefined if the part is hashed instead. */
  readonly fitted: FittedCode | undefined;
  readonly cellCount: number;
  readonly hasSet: boolean;
}

/**
 * Builds one stage for each plan, or returns undefined if none fits. The plans rest on estimated sizes, so a stage gets
 * fewer cells until it fits, and if it never does, the build starts again without the last part.
 */
export function buildCellLevel(keys: SortedKeys, plans: readonly StagePlan[], bytesMax: number): CellLevel | undefined {
  const stages: Stage[] = [];
  let numbers: Float64Array = new Float64Array(keys.count);
  let numberCount = 1;
  let room = bytesMax - CELL_LEVEL_HEADER_BYTES;
  for (const [part, plan] of plans.entries()) {
    const code = plan.fitted?.code;
    const isLast = part === plans.length - 1;
    room -= STAGE_HEADER_BYTES + (code?.byteLength ?? 0);
    const cellCount = Math.min(plan.cellCount, Math.floor(NUMBERS_MAX / numberCount));
    if (!(plan.hasSet || isLast)) {
      numbers = appendCells(numbers, keys, part, plan, cellCount);
      numberCount *= cellCount;
      stages.push({ code, cellCount, set: undefined });
      continue;
    }
    const stage = fitSet((count) => appendCells(numbers, keys, part, plan, count), cellCount, room);
    if (stage === undefined) return buildCellLevel(keys, plans.slice(0, -1), bytesMax);
    stages.push({ code, cellCount: stage.cellCount, set: stage.set });
    room -= stage.set.byteLength;
    numberCount = stage.count;
    if (!isLast) numbers = ranksIn(stage.set, stage.numbers);
  }
  return stages.length > 0 ? new CellLevel(stages) : undefined;
}

function fitSet(numbersWith: (cellCount: number) => Float64Array, cellCountMax: number, bytesMax: number) {
  for (let cellCount = cellCountMax; ; ) {
    const numbers = numbersWith(cellCount);
    const members = sortedDistinct(numbers);
    const excess = EliasFano.byteLength(members.length, members[members.length - 1]) - bytesMax;
    if (excess <= 0) return { cellCount, numbers, count: members.length, set: EliasFano.build(members) };
    if (cellCount === 1) return undefined;
    // Halving the number of cells saves about one bit for each member of the set.
    const bitsOver = Math.min(8, (8 * excess) / members.length);
    cellCount = Math.max(1, Math.floor(cellCount * 0.97 * 2 ** (-1.2 * bitsOver)));
  }
}

function appendCells(numbers: Float64Array, keys: SortedKeys, part: number, { fitted }: StagePlan, cellCount: number) {
  const ranks = keys.ranks[part];
  const longer = new Float64Array(numbers.length);
  if (fitted === undefined) {
    const { hashes } = keys.dictionaries[part];
    for (let key = 0; key < longer.length; key++) {
      longer[key] = numbers[key] * cellCount + hashedCell(hashes[2 * ranks[key]], cellCount);
    }
  } else {
    const { codes } = fitted;
    const scale = cellCount / fitted.code.size;
    for (let key = 0; key < longer.length; key++) {
      longer[key] = numbers[key] * cellCount + orderedCell(codes[ranks[key]], scale, cellCount);
    }
  }
  return longer;
}

/** Replaces each number, in place, with its rank in `set`. */
function ranksIn(set: EliasFano, numbers: Float64Array): Float64Array {
  let number = -1;
  let rank = 0;
  for (let key = 0; key < numbers.length; key++) {
    if (numbers[key] !== number) rank = set.countBelow(numbers[key]);
    number = numbers[key];
    numbers[key] = rank;
  }
  return numbers;
}

function sortedDistinct(numbers: Float64Array): Float64Array {
  const distinct = withoutRepeats(numbers);
  return isRising(distinct) ? distinct : withoutRepeats(bucketSort(distinct));
}

function withoutRepeats(numbers: Float64Array): Float64Array {
  const kept = new Float64Array(numbers.length);
  let count = 0;
  let previous = -1;
  for (let index = 0; index < numbers.length; index++) {
    kept[count] = numbers[index];
    count += Number(numbers[index] !== previous);
    previous = numbers[index];
  }
  return kept.subarray(0, count);
}

function isRising(numbers: Float64Array): boolean {
  for (let index = 1; index < numbers.length; index++) if (numbers[index] < numbers[index - 1]) return false;
  return true;
}

/** A bucket sort. The numbers are spread evenly by design, so buckets are small and it beats the built-in sort. */
function bucketSort(numbers: Float64Array): Float64Array {
  const { length } = numbers;
  let largest = 0;
  for (let index = 0; index < length; index++) if (numbers[index] > largest) largest = numbers[index];
  const scale = (length - 1) / (largest + 1);
  const ends = new Int32Array(length + 1);
  for (let index = 0; index < length; index++) ends[((numbers[index] * scale) | 0) + 1]++;
  for (let bucket = 1; bucket < length; bucket++) ends[bucket] += ends[bucket - 1];
  const sorted = new Float64Array(length);
  for (let index = 0; index < length; index++) sorted[ends[(numbers[index] * scale) | 0]++] = numbers[index];
  for (let bucket = 0, start = 0; bucket < length; start = ends[bucket++]) {
    if (ends[bucket] - start <= INSERTION_SORT_MAX) continue;
    const crowded = sorted.subarray(start, ends[bucket]);
    if (!isRising(crowded)) crowded.sort();
  }
  for (let index = 1; index < length; index++) {
    const number = sorted[index];
    let at = index;
    for (; at > 0 && sorted[at - 1] > number; at--) sorted[at] = sorted[at - 1];
    sorted[at] = number;
  }
  return sorted;
}
