// Chooses the *cuts*, or truncations of the keys, to hash into a ribbon filter. A long key has too many prefix lengths
// to try them all. So, as in section 7 of the Proteus paper, the search tries a few of the lengths that the *questions*
// (queries that match no key) ask for, and then refines the best to the bit.
import { Ribbon } from '../../parts/ribbon.js';
import { spread } from '../keys/dictionary.js';
import { type Cut, PREFIX_BYTES_MAX } from '../levels/cuts.js';
import { CUTS_MAX, HashedLevel } from '../levels/hashed-level.js';
import type { CutModel, ModelledCut } from './cut-model.js';
import type { Question } from './questions.js';

const QUESTIONS_SURVEYED = 256;
const LENGTHS_PER_SPREAD = 8;
const FINE_STEPS = [4, 2, 1];
const SEPARATORS = Array.from('/.:-_ ', (character) => character.charCodeAt(0));
/** One more cut slows every build and probe, so it must remove this share of the false positives. */
const GAIN_MIN = 0.1;

export interface CutPlan {
  readonly cuts: readonly ModelledCut[];
  /** The false-positive rate of one probe of the ribbon, and then that of the whole plan. */
  readonly ribbonRate: number;
  readonly rate: number;
}

interface CutProblem {
  readonly weights: Float64Array;
  readonly bytesMax: number;
  readonly prefixOnlyPenalty: number;
}

/** The cuts of one part that are worth modelling for these questions. */
export function coarseCuts(questions: readonly Question[], part: number): Cut[] {
  const lengths: number[] = [];
  const endings = new Int32Array(256);
  for (const index of spread(questions.length, QUESTIONS_SURVEYED)) {
    const bounds = questions[index].query.at(part);
    if (bounds === undefined || bounds.isPoint || bounds.commonBits === 0) continue;
    lengths.push(Math.min(bounds.commonBits, 8 * PREFIX_BYTES_MAX));
    if (bounds.isPrefix) endings[bounds.lo[bounds.lo.length - 1]]++;
  }
  const sorted = Int32Array.from(lengths).sort();
  // Take some lengths in proportion to how often they occur, and some evenly from the distinct lengths.
  const coarse = new Set([...someOf(sorted), ...someOf([...new Set(sorted)])]);
  const separators = SEPARATORS.filter((byte) => endings[byte] > lengths.length / 16);
  return [
    { kind: 'value', part, argument: 0 },
    ...Array.from(coarse, (argument): Cut => ({ kind: 'prefix', part, argument })),
    ...separators.map((argument): Cut => ({ kind: 'segments', part, argument })),
  ];
}

/** Greedily adds the best cut while it gains enough. `weights` count only what the rest of the filter lets through. */
export function planCuts(model: CutModel, coarse: readonly ModelledCut[], weights: Float64Array, bytesMax: number) {
  const problem = { weights, bytesMax, prefixOnlyPenalty: model.prefixOnlyPenalty(weights) };
  let plan = judge(problem, []);
  while (plan.cuts.length < CUTS_MAX && bytesMax >= HashedLevel.headerBytes(plan.cuts.length + 1) + Ribbon.bytesMin) {
    const { cuts } = plan;
    let next = plan;
    for (const cut of coarse) if (!cuts.includes(cut)) next = better(next, judge(problem, [...cuts, cut]));
    for (const step of next === plan ? [] : FINE_STEPS) {
      for (const cut of neighbours(next.cuts[cuts.length].cut, step))
        next = better(next, judge(problem, [...cuts, model.model(cut)]));
    }
    if (next.rate >= (1 - GAIN_MIN) * plan.rate) break;
    plan = next;
  }
  return plan;
}

function judge({ weights, bytesMax, prefixOnlyPenalty }: CutProblem, cuts: readonly ModelledCut[]): CutPlan {
  const entryCount = cuts.reduce((sum, cut) => sum + cut.entryCount, 0);
  const ribbonRate = Ribbon.falsePositiveRate(entryCount, bytesMax - HashedLevel.headerBytes(cuts.length));
  const penalty = cuts.some(({ cut }) => cut.kind === 'value') ? 0 : prefixOnlyPenalty;
  return { cuts, ribbonRate, rate: passingWeight(cuts, ribbonRate, weights) + penalty };
}

function better(first: CutPlan, second: CutPlan): CutPlan {
  return second.rate < first.rate ? second : first;
}

/** The chance that a question passes every cut. */
export function passChance(cuts: readonly ModelledCut[], ribbonRate: number, index: number): number {
  let chance = 1;
  for (let at = 0; at < cuts.length; at++) {
    // The expected hits slightly overestimate 1 - (1 - rate)^probes, and are far cheaper to compute.
    const expectedHits = cuts[at].probes[index] * ribbonRate;
    if (expectedHits < 1) chance *= expectedHits;
  }
  return chance;
}

function passingWeight(cuts: readonly ModelledCut[], ribbonRate: number, weights: Float64Array): number {
  let sum = 0;
  for (let index = 0; index < weights.length; index++) {
    if (weights[index] > 0) sum += weights[index] * passChance(cuts, ribbonRate, index);
  }
  return sum;
}

function someOf(lengths: ArrayLike<number>): number[] {
  return Array.from(spread(lengths.length, LENGTHS_PER_SPREAD), (index) => lengths[index]);
}

function neighbours({ kind, part, argument }: Cut, step: number): Cut[] {
  const lengths = kind === 'prefix' ? [argument - step, argument + step] : [];
  return lengths
    .filter((bits) => bits > 0 && bits <= 8 * PREFIX_BYTES_MAX)
    .map((argument) => ({ kind, part, argument }));
}
