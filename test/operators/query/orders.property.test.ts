import { expect, test } from 'vitest';
import { dice, seeds } from '../../support/random.js';
import { comparer, randomTable } from './compare.js';
import { orderMaker } from './random-orders.js';

const STATEMENTS = 150;

test.for(seeds(3))('random windows and sorts give the oracle’s rows, in its order (seed %i)', async (seed) => {
  const die = dice(seed);
  const made = await randomTable(die, seed);
  const [{ compare, counts }, nextStatement] = [comparer(made), orderMaker(die, made.indexes)];
  for (let count = 0; count < STATEMENTS; count++) await compare(nextStatement());
  expect(counts.withRows).toBeGreaterThan(STATEMENTS / 2);
  expect(counts.failedOnValue).toBeLessThan(STATEMENTS / 20);
});
