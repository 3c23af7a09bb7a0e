// Predicts the false-positive rate of a cell level, which maps each part of a key to an integer *code* and stores only
// the code's *cell*, one of many equal ranges. A *question*, a query that matches no key, passes if it shares a cell
// with a key in every part. *Siblings* are the values of a part among keys that agree in all earlier parts.
import { keepShape } from '../../keep-shape.js';
import { type FittedCode, Span, sameCellChance } from '../codes/order-code.js';
import type { SortedKeys } from '../keys/sorted-keys.js';
import type { StagePlan } from '../levels/build-cell-level.js';
import type { Question } from './questions.js';

/** The blurred estimate widens cells by at most this factor. See `CellModel.chances`. */
const BLUR_MAX = 16;
const EXPONENT_COUNT = 50;

const span = new Span();

/** The code of one part of the key, and statistics on how far apart it puts the part's values. */
export class PartModel {
  readonly fitted: FittedCode;
  /** The mean number of siblings: the values of this part for each combination of the earlier parts. */
  readonly siblingCount: number;
  /** A histogram of the gaps between the codes of adjacent siblings: their count and sum for each power of two. */
  private readonly gapCounts = new Float64Array(EXPONENT_COUNT);
  private readonly gapSums = new Float64Array(EXPONENT_COUNT);

  constructor({ count, ranks, firstChange, prefixCounts }: SortedKeys, part: number, fitted: FittedCode) {
    keepShape(this);
    this.fitted = fitted;
    this.siblingCount = prefixCounts[part] / (prefixCounts[part - 1] ?? 1);
    const { gapCounts, gapSums } = this;
    const { codes } = fitted;
    const partRanks = ranks[part];
    for (let key = 1; key < count; key++) {
      if (firstChange[key] !== part) continue;
      const gap = codes[partRanks[key]] - codes[partRanks[key - 1]];
      const exponent = gap < 2 ** 32 ? 32 - Math.clz32(gap) : 64 - Math.clz32(gap / 2 ** 32);
      gapCounts[exponent]++;
      gapSums[exponent] += gap;
    }
  }

  /** The expected number of pairs of adjacent siblings that fall into different cells. */
  separatedCount(cellCount: number): number {
    const scale = cellCount / this.fitted.code.size;
    let separated = 0;
    for (let exponent = 0; exponent < EXPONENT_COUNT; exponent++) {
      separated += Math.min(this.gapCounts[exponent], this.gapSums[exponent] * scale);
    }
    return separated;
  }
}

/** A question translated to codes. The gaps are the distances in codes to the nearest key on each side. */
interface CodedQuestion {
  readonly part: number;
  readonly lastPart: number;
  readonly isLastPoint: boolean;
  /** The first part whose code alone shows that nothing matches, or -1. */
  readonly emptyPart: number;
  readonly gapBelow: number;
  readonly gapAbove: number;
  /** For each part, the share of its values that the question covers. */
  readonly covers: readonly number[];
}

interface StageRates {
  readonly isOrdered: boolean;
  readonly siblingCount: number;
  readonly cellShare: number;
  readonly cellWidth: number;
  readonly blur: number;
  /** The chance that a value shares its cell with a sibling. */
  readonly mergeChance: number;
}

export class CellModel {
  private readonly keys: SortedKeys;
  private readonly parts: readonly PartModel[];
  private readonly questions: readonly CodedQuestion[];
  private readonly sharp: Float64Array;
  private readonly blurred: Float64Array;

  constructor(keys: SortedKeys, parts: readonly PartModel[], questions: readonly Question[]) {
    keepShape(this);
    this.keys = keys;
    this.parts = parts;
    this.questions = questions.map((question) => this.encode(question));
    this.sharp = new Float64Array(questions.length);
    this.blurred = new Float64Array(questions.length);
  }

  /**
   * For each question, the chance that it passes the planned level. The next call overwrites the array.
   *
   * A good design errs on one or two of a thousand questions, too few to rank designs by. So besides the direct
   * (*sharp*) estimate there is a *blurred* one, with cells n times as wide and each hit counting 1/n. It has the same
   * mean and less noise, unless queries crowd around keys. It is used if the two agree to within chance.
   */
  chances(plans: readonly StagePlan[]): Float64Array {
    const { questions, sharp, blurred } = this;
    const stages = plans.map((plan, part) => this.ratesOf(plan, part));
    let sharpSum = 0;
    let blurredSum = 0;
    for (let index = 0; index < questions.length; index++) {
      this.judge(index, stages);
      sharpSum += sharp[index];
      blurredSum += blurred[index];
    }
    return Math.abs(sharpSum - blurredSum) <= 2 * Math.sqrt(blurredSum) + 1 ? blurred : sharp;
  }

  /** Computes both estimates for one question, from the last part that it and the level share back to the first. */
  private judge(index: number, stages: readonly StageRates[]): void {
    const { part, lastPart, isLastPoint, emptyPart, gapBelow, gapAbove, covers } = this.questions[index];
    const deepest = Math.min(lastPart, stages.length - 1);
    const isRuledOut = emptyPart >= 0 && emptyPart <= deepest && stages[emptyPart].isOrdered;
    let sharp = isRuledOut || part <= deepest ? 0 : 1;
    let blurred = sharp;
    // The chance that the later parts pass the question, once it has collided with another value in this part.
    let onward = 1;
    for (let at = isRuledOut || part > deepest ? -1 : deepest; at >= 0; at--) {
      const { isOrdered, siblingCount, cellShare, cellWidth, blur, mergeChance } = stages[at];
      const isBlind = !isOrdered && at === lastPart && !isLastPoint;
      if (at === part && isOrdered) {
        sharp += onward * eitherSide(gapBelow, gapAbove, cellWidth);
        blurred += (onward * eitherSide(gapBelow, gapAbove, blur * cellWidth)) / blur;
      } else if (at <= part) {
        const chance = onward * (isBlind ? 1 : mergeChance);
        sharp += chance;
        blurred += chance;
      }
      onward = Math.min(1, onward * siblingCount * (isBlind ? 1 : Math.min(1, covers[at] + cellShare)));
    }
    this.sharp[index] = Math.min(1, sharp);
    this.blurred[index] = Math.min(1, blurred);
  }

  private ratesOf({ fitted, cellCount }: StagePlan, part: number): StageRates {
    const { siblingCount } = this.parts[part];
    const { prefixCounts } = this.keys;
    const mergedCount = prefixCounts[part] - (prefixCounts[part - 1] ?? 1) - this.parts[part].separatedCount(cellCount);
    const mergeChance = fitted ? (2 * mergedCount) / prefixCounts[part] : siblingCount / cellCount;
    const cellWidth = (fitted?.code.size ?? cellCount) / cellCount;
    return {
      isOrdered: fitted !== undefined,
      siblingCount,
      cellShare: 1 / cellCount,
      cellWidth,
      // Blurred cells must still be mostly empty, or they would count too few hits.
      blur: cellWidth > 1 ? Math.max(1, Math.min(BLUR_MAX, cellCount / siblingCount / 8)) : 1,
      mergeChance: Math.max(0, Math.min(1, mergeChance)),
    };
  }

  private encode({ query, part, below, above }: Question): CodedQuestion {
    const covers: number[] = [];
    let emptyPart = -1;
    let gapBelow = Infinity;
    let gapAbove = Infinity;
    for (let at = 0; at < Math.min(query.length, this.parts.length); at++) {
      const { code, codes } = this.parts[at].fitted;
      const { isPoint } = query[at];
      covers.push(isPoint ? 1 / codes.length : 0);
      if (at < part || (at > part && isPoint)) continue;
      code.cover(query[at], span);
      const { lowest, highest } = span;
      covers[at] += Math.max(0, highest - lowest) / code.size;
      if (lowest > highest && emptyPart < 0) emptyPart = at;
      if (at === part && below >= 0) gapBelow = lowest - codes[below];
      if (at === part && above >= 0) gapAbove = codes[above] - highest;
    }
    const lastPart = query.length - 1;
    return { part, lastPart, isLastPoint: query[lastPart].isPoint, emptyPart, gapBelow, gapAbove, covers };
  }
}

function eitherSide(gapBelow: number, gapAbove: number, cellWidth: number): number {
  return 1 - (1 - sameCellChance(gapBelow, cellWidth)) * (1 - sameCellChance(gapAbove, cellWidth));
}

/** The sum of the chances, each times its weight. */
export function weighted(chances: Float64Array, weights: Float64Array): number {
  let sum = 0;
  for (let index = 0; index < chances.length; index++) sum += chances[index] * weights[index];
  return sum;
}
