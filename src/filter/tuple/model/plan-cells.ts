// Searches for the best cell level of a given size. That level maps each part of a key to one of many *cells*, by order
// or by hash. The last part takes all the bytes that are left, so the choices are how many parts to hold, and for each
// earlier part whether to order or hash it, and into how many cells.
import { EliasFano } from '../../parts/elias-fano.js';
import type { SortedKeys } from '../keys/sorted-keys.js';
import { NUMBERS_MAX, type StagePlan } from '../levels/build-cell-level.js';
import { CELL_LEVEL_HEADER_BYTES, STAGE_HEADER_BYTES } from '../levels/cell-level.js';
import { type CellModel, type PartModel, weighted } from './cell-model.js';

/** How to store a part before the last: with 2^spareBits cells for each of its values, given the earlier parts. */
export interface Choice {
  readonly isOrdered: boolean;
  readonly spareBits: number;
}

const COARSE_CHOICES: readonly Choice[] = [true, false].flatMap((isOrdered) =>
  [3, 6, 9, 13, 24].map((spareBits) => ({ isOrdered, spareBits })),
);
const FINE_STEPS = [1.5, 0.75];
const FIRST_CHOICE: Choice = { isOrdered: true, spareBits: 13 };
const HASHED_CELLS_MAX = 2 ** 31;
/** Roughly the bits that an Elias-Fano set takes for each member, beyond log2 of the mean gap between members. */
const MEMBER_BITS = 2.2;

export interface CellPlan {
  /** One choice for each part but the last. */
  readonly choices: readonly Choice[];
  /** The planned stages, which are none if nothing fits. */
  readonly stages: readonly StagePlan[];
  readonly bytes: number;
  readonly rate: number;
}

export interface CellProblem {
  readonly keys: SortedKeys;
  readonly parts: readonly PartModel[];
  readonly model: CellModel;
}

/** Finds the plan within `bytesMax` with the fewest weighted false positives. It adds and tunes one part at a time. */
export function planCells(problem: CellProblem, weights: Float64Array, bytesMax: number): CellPlan {
  const judge = (choices: readonly Choice[]) => planWith(problem, choices, weights, bytesMax);
  let best = judge([]);
  let choices: readonly Choice[] = [];
  while (choices.length + 1 < problem.parts.length) {
    let plan = judge([...choices, FIRST_CHOICE]);
    const tryAt = (part: number, choice: Choice) => {
      const other = judge(plan.choices.with(part, choice));
      if (other.rate < plan.rate) plan = other;
    };
    for (let part = choices.length; part >= 0; part--) {
      for (const choice of COARSE_CHOICES) tryAt(part, choice);
      for (const step of FINE_STEPS) {
        const { isOrdered, spareBits } = plan.choices[part];
        for (const change of [-step, step]) tryAt(part, { isOrdered, spareBits: spareBits + change });
      }
    }
    if (plan.rate < best.rate) best = plan;
    choices = plan.choices;
  }
  return best;
}

/** Fits a plan into fewer bytes by keeping its choices, or the best leading few. This is far quicker than a search. */
export function shrinkPlan(problem: CellProblem, { choices }: CellPlan, weights: Float64Array, bytesMax: number) {
  let best = planWith(problem, [], weights, bytesMax);
  for (let count = 1; count <= choices.length; count++) {
    const plan = planWith(problem, choices.slice(0, count), weights, bytesMax);
    if (plan.rate < best.rate) best = plan;
  }
  return best;
}

function planWith(problem: CellProblem, choices: readonly Choice[], weights: Float64Array, bytesMax: number): CellPlan {
  const { stages, bytes } = layOut(problem, choices, bytesMax);
  return { choices, stages, bytes, rate: weighted(problem.model.chances(stages), weights) };
}

/** How many combinations of cells the parts so far can form, and roughly how many of those the keys have. */
interface Numbers {
  readonly possible: number;
  readonly occupied: number;
}

function layOut(
  problem: CellProblem,
  choices: readonly Choice[],
  bytesMax: number,
): Pick<CellPlan, 'stages' | 'bytes'> {
  const stages: StagePlan[] = [];
  const last = choices.length;
  let bytes = CELL_LEVEL_HEADER_BYTES;
  let numbers: Numbers = { possible: 1, occupied: 1 };
  for (const [part, { isOrdered, spareBits }] of choices.entries()) {
    const { siblingCount } = problem.parts[part];
    const fitted = isOrdered ? problem.parts[part].fitted : undefined;
    const cellCountMax = Math.min(fitted?.code.size ?? HASHED_CELLS_MAX, Math.floor(NUMBERS_MAX / numbers.possible));
    const cellCount = Math.min(cellCountMax, Math.ceil(siblingCount * 2 ** spareBits));
    numbers = extend(problem, numbers, part, isOrdered, cellCount);
    // Listing the occupied combinations costs `emptyBits` + `MEMBER_BITS` each, and saves `emptyBits` on every key.
    const emptyBits = Math.log2(numbers.possible / numbers.occupied);
    const hasSet = numbers.occupied * (emptyBits + MEMBER_BITS) < problem.keys.prefixCounts[last] * emptyBits;
    stages.push({ fitted, cellCount, hasSet });
    bytes += STAGE_HEADER_BYTES + (fitted?.code.byteLength ?? 0) + (hasSet ? setBytes(numbers) : 0);
    if (hasSet) numbers = { possible: numbers.occupied, occupied: numbers.occupied };
  }

  const { fitted } = problem.parts[last];
  bytes += STAGE_HEADER_BYTES + fitted.code.byteLength;
  const bytesWith = (cellCount: number) => bytes + setBytes(extend(problem, numbers, last, true, cellCount));
  if (bytesWith(1) > bytesMax) return { stages: [], bytes: 0 };
  const cellCountMax = Math.min(fitted.code.size, Math.floor(NUMBERS_MAX / numbers.possible));
  const cellCount = largestWhere((count) => bytesWith(count) <= bytesMax, cellCountMax);
  return { stages: [...stages, { fitted, cellCount, hasSet: true }], bytes: bytesWith(cellCount) };
}

function extend({ keys, parts }: CellProblem, numbers: Numbers, part: number, isOrdered: boolean, cellCount: number) {
  const { prefixCounts } = keys;
  const separate = isOrdered
    ? (prefixCounts[part - 1] ?? 1) + parts[part].separatedCount(cellCount)
    : prefixCounts[part];
  return {
    possible: numbers.possible * cellCount,
    occupied: Math.ceil(Math.min(separate, numbers.occupied * cellCount)),
  };
}

function setBytes({ possible, occupied }: Numbers): number {
  return EliasFano.byteLength(occupied, possible - 1);
}

/** The largest count from 1 to `countMax` that fits, to within 1%. A count of 1 must fit. */
function largestWhere(fits: (count: number) => boolean, countMax: number): number {
  if (fits(countMax)) return countMax;
  let low = 1;
  for (let high = countMax; high > 1.01 * low && high > low + 1; ) {
    const middle = Math.ceil(Math.sqrt(low * (high - 1)));
    if (fits(middle)) low = middle;
    else high = middle;
  }
  return low;
}
