// Searches the hashed levels. A long key has too many prefix lengths to model them all, so, as in section 7 of the
// Proteus paper, the search is coarse. Its lengths are spread over those that the questions ask for, and it then looks
// at single bits around the best.
import { Ribbon } from '../../parts/ribbon.js';
import { spread } from '../keys/dictionary.js';
import { type Cut, PREFIX_BYTES_MAX } from '../levels/cuts.js';
import { CUTS_MAX, HashedLevel } from '../levels/hashed-level.js';
import type { CutModel, ModelledCut } from './cut-model.js';
import type { Question } from './questions.js';

const COARSE_LENGTHS_MAX = 12;
const FINE_STEPS = [4, 2, 1];
const SEPARATORS = Array.from('/.:-_ ', (character) => character.charCodeAt(0));
/** One more cut slows every build and probe, so it must remove this share of the false positives. */
const GAIN_MIN = 0.1;

export interface CutPlan {
  readonly cuts: readonly ModelledCut[];
  /** For one probe. */
  readonly ribbonRate: number;
  readonly rate: number;
}

/** The cuts worth modelling for these questions. */
export function coarseCuts(questions: readonly Question[], partCount: number): Cut[] {
  const cuts: Cut[] = [];
  for (let part = 0; part < partCount; part++) {
    const ranges = questions.filter(({ query }) => query.length > part && !query[part].isPoint);
    const bounds = ranges.map(({ query }) => query[part]);
    const lengths = Int32Array.from(bounds, ({ commonBits }) => Math.min(commonBits, 8 * PREFIX_BYTES_MAX)).sort();
    const coarse = new Set(Array.from(spread(lengths.length, COARSE_LENGTHS_MAX), (index) => lengths[index]));
    const isCommonEnding = (byte: number) => bounds.filter(({ lo }) => lo.at(-1) === byte).length > bounds.length / 16;
    const separators = SEPARATORS.filter((byte, index) => index === 0 || isCommonEnding(byte));
    cuts.push({ kind: 'value', part, argument: 0 });
    for (const argument of coarse) if (argument > 0) cuts.push({ kind: 'prefix', part, argument });
    for (const argument of separators) cuts.push({ kind: 'segments', part, argument });
  }
  return cuts;
}

/** Adds the best cut while one pays. `weights` says how much of each question is still to be stopped. */
export function planCuts(model: CutModel, coarse: readonly ModelledCut[], weights: Float64Array, bytesMax: number) {
  const judge = (cuts: readonly ModelledCut[]): CutPlan => {
    const entryCount = cuts.reduce((sum, cut) => sum + cut.entryCount, 0);
    const ribbonRate = Ribbon.falsePositiveRate(entryCount, bytesMax - HashedLevel.headerBytes(cuts.length));
    return { cuts, ribbonRate, rate: passingWeight(cuts, ribbonRate, weights) };
  };
  const better = (first: CutPlan, second: CutPlan) => (second.rate < first.rate ? second : first);

  let plan = judge([]);
  while (plan.cuts.length < CUTS_MAX && bytesMax >= HashedLevel.headerBytes(plan.cuts.length + 1) + Ribbon.bytesMin) {
    const { cuts } = plan;
    let next = coarse
      .filter((cut) => !cuts.includes(cut))
      .map((cut) => judge([...cuts, cut]))
      .reduce(better, plan);
    for (const step of next === plan ? [] : FINE_STEPS) {
      next = neighbours(next.cuts[cuts.length].cut, step)
        .map((cut) => judge([...cuts, model.model(cut)]))
        .reduce(better, next);
    }
    if (next.rate >= (1 - GAIN_MIN) * plan.rate) break;
    plan = next;
  }
  return plan;
}

/** The chance that a question passes every cut. */
export function passChance(cuts: readonly ModelledCut[], ribbonRate: number, index: number): number {
  let chance = 1;
  for (let at = 0; at < cuts.length; at++) {
    // A little more than 1 - (1 - rate)^probes, and far cheaper.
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

function neighbours({ kind, part, argument }: Cut, step: number): Cut[] {
  const lengths = kind === 'prefix' ? [argument - step, argument + step] : [];
  return lengths
    .filter((bits) => bits > 0 && bits <= 8 * PREFIX_BYTES_MAX)
    .map((argument) => ({ kind, part, argument }));
}
