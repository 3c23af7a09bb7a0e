import { expect, test } from 'vitest';
import { dice, seeds } from '../../support/random.js';
import { comparer, randomTable } from './compare.js';
import { joinMaker } from './random-joins.js';

const STATEMENTS = 200;

test.for(seeds(3))('random joins with other relations agree with the oracle (seed %i)', async (seed) => {
  const die = dice(seed);
  const [{ compare, counts }, nextJoin] = [comparer(await randomTable(die, seed)), joinMaker(die)];
  for (let count = 0; count < STATEMENTS; count++) await compare(nextJoin());
  expect(counts.withRows).toBeGreaterThan(STATEMENTS / 5);
  expect(counts.failedOnValue).toBeLessThan(STATEMENTS / 20);
  expect(counts.prunedByBounds).toBeGreaterThan(STATEMENTS / 40);
});
