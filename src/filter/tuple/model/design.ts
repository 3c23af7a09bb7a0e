// Chooses and builds a tuple filter's two summaries of the keys. The *cell level* keeps their order, and the *hashed
// level* hashes truncations of them (*cuts*). The first is used alone if it is near its best possible false-positive
// rate. Otherwise the best split of the bytes (the *budget*) is sought. Designs are judged on *questions*, queries that
// match no key, which come from the sample and from the *prior*, a set of assumed queries.
import { fitCode } from '../codes/kinds.js';
import { cellsPerKey } from '../codes/order-code.js';
import type { SortedKeys } from '../keys/sorted-keys.js';
import { buildCellLevel, type StagePlan } from '../levels/build-cell-level.js';
import { HashedLevel } from '../levels/hashed-level.js';
import type { Level } from '../levels/level.js';
import { CellModel, PartModel, weighted } from './cell-model.js';
import { CutModel, type ModelledCut } from './cut-model.js';
import { type CellPlan, type CellProblem, planCells, shrinkPlan } from './plan-cells.js';
import { coarseCuts, passChance, planCuts } from './plan-cuts.js';
import { priorOf } from './prior.js';
import { type Question, questionsFrom, type Sample } from './questions.js';

/** The most parts that the cell level holds, which bounds the search. The hashed level can hold any part. */
const STAGES_MAX = 4;
/** The cell level's shares of the budget that are tried beside a hashed level. */
const CELL_SHARES = [0.85, 0.6, 0.3, 0];
/** A cell level within this factor of its best possible rate is used alone, since it answers every kind of query. */
const NEAR_BEST = 2;
/** Replaces `NEAR_BEST` while the sample is too small to show which kinds of query never occur. */
const NEAR_BEST_UNSURE = 5;
const NEAR_BEST_RATE_MAX = 0.01;
/** A hashed level answers fewer kinds of query, so it is added only if it cuts the rate to this share. */
const SPLIT_RATE_SHARE = 0.8;
/** The stricter share for a small sample, where the gain is a guess and a hashed level doubles the build time. */
const SPLIT_RATE_SHARE_UNSURE = 0.5;
const ROWS_PER_QUESTION = 32;
const QUESTIONS_MIN = 400;
const QUESTIONS_MAX = 4000;
/** The prior has fewer questions as the sample has more. */
const PRIOR_QUESTIONS_MAX = 300;
const PRIOR_QUESTIONS_MIN = 64;
/** The prior weighs as much as this many sampled queries, so it decides only what the sample leaves open. */
const PRIOR_WEIGHT = 2;
/** With this many empty queries or more, the reported rate comes from the sample alone, without the prior. */
const TRUSTED_SAMPLE_SIZE = 30;

interface Plan {
  readonly cells: CellPlan;
  readonly cuts: readonly ModelledCut[];
}

interface Workload {
  readonly questions: readonly Question[];
  /** Each question's weight when choosing a design, and when reporting its rate. Each array adds up to 1. */
  readonly weights: Float64Array;
  readonly reportWeights: Float64Array;
  readonly isTrusted: boolean;
}

export function designLevels(keys: SortedKeys, sample: Sample, bytesMax: number) {
  const budget = { bytes: bytesMax, keyCount: keys.count };
  const parts = keys.dictionaries
    .slice(0, STAGES_MAX)
    .map((dictionary, part) => new PartModel(keys, part, fitCode(dictionary, budget)));
  const workload = workloadOf(keys, sample, parts.length);
  const problem = { keys, parts, model: new CellModel(keys, parts, workload.questions) };
  const cells = planCells(problem, workload.weights, bytesMax);
  const isEnough = isNearBest(cells, problem, workload, bytesMax);
  const plan = isEnough ? { cells, cuts: [] } : splitBudget(problem, workload, cells, bytesMax);
  return buildPlanned(plan, problem, workload, bytesMax);
}

/** Draws questions from the sample and the prior. Each takes time to model, so a page with more rows gets more. */
function workloadOf(keys: SortedKeys, sample: Sample, partCount: number): Workload {
  const rowCount = keys.dictionaries[0].rankOfRow.length;
  const asked = questionsFrom(
    sample,
    keys,
    Math.max(QUESTIONS_MIN, Math.min(QUESTIONS_MAX, rowCount / ROWS_PER_QUESTION)),
  );
  const prior = priorOf(keys, partCount, Math.max(PRIOR_QUESTIONS_MIN, PRIOR_QUESTIONS_MAX - asked.length));
  const weightsWith = (priorWeight: number) => {
    const total = asked.length + priorWeight;
    const weights = new Float64Array(asked.length + prior.weights.length).fill(1 / total);
    for (const [index, weight] of prior.weights.entries()) weights[asked.length + index] *= priorWeight * weight;
    return weights;
  };
  const isTrusted = asked.length >= TRUSTED_SAMPLE_SIZE;
  return {
    isTrusted,
    questions: [...asked, ...prior.questions],
    weights: weightsWith(PRIOR_WEIGHT),
    reportWeights: weightsWith(isTrusted ? 0 : PRIOR_WEIGHT),
  };
}

/** Whether the cell level is good enough alone. Its rate is lowered by a standard error, to allow for bad luck. */
function isNearBest(cells: CellPlan, { keys, model }: CellProblem, workload: Workload, bytesMax: number): boolean {
  const { weights, isTrusted } = workload;
  const variance = model.chances(cells.stages).reduce((sum, chance, index) => sum + (chance * weights[index]) ** 2, 0);
  const leastRate = Math.max(cells.rate / 4, cells.rate - Math.sqrt(variance));
  return (
    leastRate <=
    Math.min(NEAR_BEST_RATE_MAX, (isTrusted ? NEAR_BEST : NEAR_BEST_UNSURE) / cellsPerKey(bytesMax, keys.count))
  );
}

function splitBudget(problem: CellProblem, workload: Workload, alone: CellPlan, bytesMax: number): Plan {
  const { questions, weights, isTrusted } = workload;
  const rateMax = (isTrusted ? SPLIT_RATE_SHARE : SPLIT_RATE_SHARE_UNSURE) * alone.rate;
  const cutModel = new CutModel(problem.keys, questions);
  const coarse = problem.keys.dictionaries
    .flatMap((_, part) => coarseCuts(questions, part))
    .map((cut) => cutModel.model(cut));
  let best = { cells: alone, cuts: [] as readonly ModelledCut[], ribbonRate: 1, rate: rateMax };
  for (const share of CELL_SHARES) {
    const cells = shrinkPlan(problem, alone, weights, share * bytesMax);
    const chances = problem.model.chances(cells.stages);
    const passing = weights.map((weight, index) => weight * chances[index]);
    const hashed = planCuts(cutModel, coarse, passing, bytesMax - cells.bytes);
    if (hashed.rate < best.rate) best = { cells, ...hashed };
  }
  if (best.cuts.length === 0 || problem.parts.length === 1) return best;
  // With several parts, plan the cells again for just the questions that the cuts let through.
  const passing = weights.map((weight, index) => weight * passChance(best.cuts, best.ribbonRate, index));
  const moved = planCells(problem, passing, best.cells.bytes);
  return moved.rate < best.rate ? { cells: moved, cuts: best.cuts } : best;
}

/** Builds the planned levels. They may differ a little from the plan, so the expected rate is computed afresh. */
function buildPlanned(
  { cells, cuts }: Plan,
  { keys, model }: CellProblem,
  { reportWeights }: Workload,
  bytesMax: number,
) {
  const cellLevel = buildCellLevel(keys, cells.stages, cuts.length > 0 ? cells.bytes : bytesMax);
  const built = (cellLevel?.stages ?? []).map(
    ({ cellCount }, part): StagePlan => ({ ...cells.stages[part], cellCount }),
  );
  const levels: Level[] = cellLevel ? [cellLevel] : [];
  let chances = model.chances(built);
  if (cuts.length > 0) {
    const room = bytesMax - (cellLevel?.byteLength ?? 0);
    const hashed = HashedLevel.build(
      keys,
      cuts.map(({ cut }) => cut),
      room,
    );
    chances = chances.map((chance, index) => chance * passChance(cuts, hashed.falsePositiveRate, index));
    levels.push(hashed);
  }
  return { levels, expectedFpr: Math.min(1, weighted(chances, reportWeights)) };
}
