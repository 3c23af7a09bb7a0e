// The paper's Figure 4: build designs from all over the space, good and bad, and compare each with its prediction.
import { assemble } from '../../src/filter/assemble.js';
import { unmapped } from '../../src/filter/keys/key-map.js';
import { distinctWords, type KeySet } from '../../src/filter/keys/key-set.js';
import { bloomKind } from '../../src/filter/levels/bloom-level.js';
import { eliasFanoKind } from '../../src/filter/levels/elias-fano-level.js';
import type { ExactKind, HashedKind } from '../../src/filter/levels/level.js';
import { ribbonKind } from '../../src/filter/levels/ribbon-level.js';
import { trieKind } from '../../src/filter/levels/trie-level.js';
import { sampleWorkload } from '../../src/filter/model/sample.js';
import { type LevelPlan, planExact, planHashed } from '../../src/filter/model/search.js';
import { percent, printHeading, printTable } from './markdown.js';
import { countPositives, median } from './measure.js';
import { afterKey, anywhere, generateWorkload, type Recipe, uniformKeys, WORKLOADS } from './workloads.js';

const SIZES = { keys: 50_000, sample: 10_000, queries: 20_000 };
const BYTES = (SIZES.keys * 10) / 8;

export interface DesignPoint {
  readonly prefixBits: number;
  readonly predicted: number;
  readonly observed: number;
}

export interface Experiment {
  readonly family: string;
  readonly workload: string;
  readonly points: readonly DesignPoint[];
}

type Designs = (keys: KeySet) => LevelPlan[][];

function lengths(first: number, step: number): number[] {
  return Array.from({ length: Math.floor((64 - first) / step) + 1 }, (_, index) => first + index * step);
}

function alone(kind: HashedKind): Designs {
  return (keys) => lengths(12, 2).map((prefixBits) => [planHashed(kind, keys, prefixBits, BYTES)]);
}

function under(firstLevels: (keys: KeySet) => LevelPlan[], kind: HashedKind, step: number): Designs {
  return (keys) =>
    firstLevels(keys).flatMap((first) =>
      lengths(first.prefixBits + step, step).map((bits) => [first, planHashed(kind, keys, bits, BYTES - first.bytes)]),
    );
}

function exactLevels(kind: ExactKind): (keys: KeySet) => LevelPlan[] {
  return (keys) => {
    const sizeAt = kind.sizer(keys);
    return lengths(2, 2)
      .map((prefixBits) => planExact(kind, prefixBits, sizeAt(prefixBits)))
      .filter(({ bytes }) => bytes < 0.99 * BYTES);
  };
}

function halfBlooms(keys: KeySet): LevelPlan[] {
  return lengths(4, 3).map((prefixBits) => planHashed(bloomKind, keys, prefixBits, BYTES / 2));
}

const split = WORKLOADS['normal-split'];
const EXPERIMENTS: readonly [family: string, workload: string, Recipe, Designs][] = [
  ['1PBF', 'anywhere, up to 2^10 long', [uniformKeys, anywhere(2 ** 10)], alone(bloomKind)],
  ['1PBF', 'anywhere, up to 2^20 long', [uniformKeys, anywhere(2 ** 20)], alone(bloomKind)],
  ['1PBF', 'within 2^10 of a key', [uniformKeys, afterKey(2 ** 7, 2 ** 10)], alone(bloomKind)],
  ['1PBF', 'within 2^20 of a key', [uniformKeys, afterKey(2 ** 7, 2 ** 20)], alone(bloomKind)],
  ['2PBF', 'normal-split', split, under(halfBlooms, bloomKind, 3)],
  ['Proteus', 'normal-split', split, under(exactLevels(trieKind), bloomKind, 2)],
  ['Elias-Fano + ribbon', 'normal-split', split, under(exactLevels(eliasFanoKind), ribbonKind, 2)],
  ['Ribbon', 'uniform-correlated-large', WORKLOADS['uniform-correlated-large'], alone(ribbonKind)],
];

export function measureModel(seed: number): Experiment[] {
  return EXPERIMENTS.map(([family, workload, recipe, designs], index) => {
    const { keys, sample, queries } = generateWorkload(recipe, SIZES, seed * EXPERIMENTS.length + index);
    const mapped = unmapped(distinctWords(keys));
    const sampled = sampleWorkload(mapped, sample);
    const points = designs(mapped.keys).map((plans) => {
      const filter = assemble(mapped, plans, sampled);
      const observed = countPositives(filter, queries) / SIZES.queries;
      return { prefixBits: plans[plans.length - 1].prefixBits, predicted: filter.expectedFpr, observed };
    });
    return { family, workload, points };
  });
}

/** Whether the prediction is within 15% of the observed rate, or within three standard errors of the two samples. */
function agrees({ predicted, observed }: DesignPoint): boolean {
  const rate = (predicted + observed) / 2;
  const standardError = Math.sqrt(rate * (1 - rate) * (1 / SIZES.sample + 1 / SIZES.queries));
  return Math.abs(predicted - observed) <= Math.max(0.15 * observed, 3 * standardError);
}

export function printModel(experiments: readonly Experiment[]): void {
  printHeading('Predicted against observed');
  printTable(
    ['Family', 'Ranges', 'Designs', 'In agreement', 'Median error', 'Largest error', 'Chosen', 'Best'],
    experiments.map(({ family, workload, points }) => {
      const errors = points.map(({ predicted, observed }) => Math.abs(predicted - observed) / (observed || 1));
      const chosen = points.reduce((best, point) => (point.predicted < best.predicted ? point : best));
      return [
        family,
        workload,
        points.length,
        points.filter(agrees).length,
        percent(median(errors), 1),
        percent(Math.max(...errors), 1),
        percent(chosen.observed, 2),
        percent(Math.min(...points.map(({ observed }) => observed)), 2),
      ];
    }),
  );
}
