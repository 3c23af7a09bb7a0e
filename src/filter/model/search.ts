// Algorithm 1 of the Proteus paper. A design has up to two *levels*, each a set of key prefixes of one length, stored
// exactly or hashed. Try each first level that fits the *budget* (the filter's size limit), give the remaining bytes to
// a hashed level of each longer prefix, and keep the design of least cost: roughly, the fewest false positives.
import { keepShape } from '../keep-shape.js';
import type { KeySet } from '../keys/key-set.js';
import { EXACT, type ExactKind, FRACTION_STEPS, type HashedKind, type LevelKind } from '../levels/level.js';
import type { DesignSpace } from './families.js';
import type { Objective } from './objective.js';
import { type LevelRate, RateModel } from './rate-model.js';

/** An exact level that takes at most this share of the budget is nearly free, so no shorter one is tried. */
const FREE_SHARE = 1 / 256;
/** An exact first level that holds this share of all possible prefixes rejects too little to be tried. */
const OCCUPANCY_MAX = 0.98;
/**
 * Longer prefixes are not tried once false positives from hashing alone cost this many times the best design. The
 * factor is above 1 because a ribbon filter can cover more of a range in one probe when its prefixes are longer.
 */
const GIVE_UP_FACTOR = 4;

export interface LevelPlan extends LevelRate {
  readonly kind: LevelKind;
  /** The most bytes that the level may take. */
  readonly bytes: number;
}

export interface Plan {
  readonly levels: readonly LevelPlan[];
  readonly cost: number;
}

export function planExact(kind: ExactKind, prefixBits: number, bytes: number): LevelPlan {
  return { kind, prefixBits, bytes, accuracy: EXACT };
}

export function planHashed(kind: HashedKind, keys: KeySet, prefixBits: number, bytes: number): LevelPlan {
  return { kind, prefixBits, bytes, accuracy: kind.accuracy(keys, prefixBits, bytes) };
}

/** Searches one design space for the best levels for a set of keys. The set must not be empty. */
export class DesignSearch {
  private readonly keys: KeySet;
  private readonly space: DesignSpace;
  private readonly bytesMax: number;
  private readonly sizers: readonly { kind: ExactKind; sizeAt: (prefixBits: number) => number }[];
  private readonly hashedKinds: readonly HashedKind[];

  constructor(keys: KeySet, space: DesignSpace, bytesMax: number) {
    keepShape(this);
    this.keys = keys;
    this.space = space;
    this.bytesMax = bytesMax;
    this.sizers = space.kinds.filter((kind) => kind.exact).map((kind) => ({ kind, sizeAt: kind.sizer(keys) }));
    this.hashedKinds = space.kinds.filter((kind) => !kind.exact);
  }

  /** Plans a level that holds every whole key exactly, if one fits. It has no false positives, so nothing beats it. */
  lossless(): LevelPlan | undefined {
    return this.smallestExact(64);
  }

  cheapest(objective: Objective): Plan {
    const exactLevels = this.exactLevels();
    const collisionRates = Array.from({ length: 65 }, (_, prefixBits) => collisionRate(objective, prefixBits));
    // Start from the longest exact level alone. It suits ranges of every length, so it wins ties.
    const alone = exactLevels.slice(0, 1).map((level) => this.stretch(level));
    let best: Plan = { levels: alone, cost: objective.cost(collisionRate(objective, alone[0]?.prefixBits ?? 0), 0, 1) };
    const selective = exactLevels.filter(({ prefixBits }) => this.occupancy(prefixBits) < OCCUPANCY_MAX);
    for (const first of [undefined, ...selective, ...this.hashedFirstLevels()]) {
      best = this.improve(best, first, objective, collisionRates);
    }
    return best;
  }

  /** Tries a hashed level of each length under `first`, and returns the cheapest plan, which may be `incumbent`. */
  private improve(incumbent: Plan, first: LevelPlan | undefined, objective: Objective, collisionRates: number[]): Plan {
    const above = first === undefined ? [] : [first];
    const models = objective.terms.map(({ workload, share }) => ({ share, model: new RateModel(workload, first) }));
    let best = incumbent;
    for (let prefixBits = (first?.prefixBits ?? 0) + 1; prefixBits <= 64; prefixBits++) {
      if (objective.cost(collisionRates[prefixBits], 0, above.length + 1) >= best.cost) continue;
      const level = this.bestHashed(prefixBits, this.bytesMax - (first?.bytes ?? 0));
      if (level === undefined) break;
      // `forecast` is slow, so first check a lower bound, in which each query probes only one hashed prefix.
      const exposed = collisionRates[first?.prefixBits ?? 0] - collisionRates[prefixBits - level.accuracy.groupBits];
      const rateMin = collisionRates[prefixBits] + Math.max(0, exposed) * level.accuracy.falsePositiveRate;
      if (objective.cost(rateMin, 0, above.length + 1) >= best.cost) continue;

      let errorRate = 0;
      let meanProbes = 0;
      for (const { share, model } of models) {
        const forecast = model.forecast(level);
        errorRate += share * forecast.errorRate;
        meanProbes += share * forecast.meanProbes;
      }
      const cost = objective.cost(collisionRates[prefixBits] + errorRate, meanProbes, above.length + 1);
      if (cost < best.cost) best = { levels: [...above, level], cost };
      // Longer prefixes are more numerous, in the keys and in every range, so errors grow from here.
      if (objective.cost(errorRate, 0, above.length + 1) > GIVE_UP_FACTOR * best.cost) break;
    }
    return best;
  }

  /** For each whole prefix length, the smallest exact level that fits the budget. The longest prefix comes first. */
  private exactLevels(): LevelPlan[] {
    const levels: LevelPlan[] = [];
    for (let prefixBits = 64; prefixBits >= 1; prefixBits--) {
      const level = this.smallestExact(prefixBits);
      if (level === undefined) continue;
      levels.push(level);
      if (level.bytes <= FREE_SHARE * this.bytesMax) break;
    }
    return levels;
  }

  /** The share of the possible prefixes that hold a key. Unless `asPublished`, only those up to the last key count. */
  private occupancy(prefixBits: number): number {
    const { prefixCounts, largest } = this.keys;
    const prefixCount = this.space.asPublished ? 2 ** prefixBits : largest * 2 ** (prefixBits - 64);
    return prefixCounts[prefixBits] / prefixCount;
  }

  /** Lengthens an exact level's prefix by the largest fraction of a bit that still fits the budget. */
  private stretch(level: LevelPlan): LevelPlan {
    for (let step = FRACTION_STEPS - 1; step > 0 && level.prefixBits < 64; step--) {
      const longer = this.smallestExact(level.prefixBits + step / FRACTION_STEPS);
      // The size at a fractional length is only an estimate, so the level may use the whole budget.
      if (longer !== undefined) return { ...longer, bytes: this.bytesMax };
    }
    return level;
  }

  private hashedFirstLevels(): LevelPlan[] {
    return this.space.hashedFirstShares.flatMap((share) => {
      const bytes = Math.floor(share * this.bytesMax);
      return Array.from({ length: 63 }, (_, index) => this.bestHashed(index + 1, bytes) ?? []).flat();
    });
  }

  private smallestExact(prefixBits: number): LevelPlan | undefined {
    let smallest: LevelPlan | undefined;
    for (const { kind, sizeAt } of this.sizers) {
      if (!(kind.fractional || Number.isInteger(prefixBits))) continue;
      const bytes = sizeAt(prefixBits);
      if (bytes > this.bytesMax) continue;
      if (bytes < (smallest?.bytes ?? Infinity)) smallest = planExact(kind, prefixBits, bytes);
    }
    return smallest;
  }

  private bestHashed(prefixBits: number, bytes: number): LevelPlan | undefined {
    let best: LevelPlan | undefined;
    for (const kind of this.hashedKinds) {
      if (bytes < kind.bytesMin) continue;
      const level = planHashed(kind, this.keys, prefixBits, bytes);
      if (level.accuracy.falsePositiveRate < (best?.accuracy.falsePositiveRate ?? 1)) best = level;
    }
    return best;
  }
}

function collisionRate({ terms }: Objective, prefixBits: number): number {
  return terms.reduce((sum, { workload, share }) => sum + share * workload.collisionRate(prefixBits), 0);
}
