import { seededRandom } from '../../src/random.js';

export function dice(seed) {
  const next = seededRandom(seed);
  const below = (limit) => Math.floor(next() * limit);
  const pick = (items) => items[below(items.length)];
  return {
    below,
    pick,
    chance: (odds) => next() < odds,
    some: (most, make) => Array.from({ length: 1 + below(most) }, make),
  };
}

/** Seeds 1 to `count`. Set PROPERTY_SEEDS to `first-last` for a longer hunt. */
export function seeds(count) {
  const [first, last] = process.env.PROPERTY_SEEDS?.split('-').map(Number) ?? [1, count];
  return Array.from({ length: last - first + 1 }, (_, at) => first + at);
}
