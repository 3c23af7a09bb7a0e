import { expect, test } from 'vitest';
import { dice, seeds } from '../../support/random.js';
import { comparer, randomTable } from './compare.js';
import { statementMaker } from './random-sql.js';

const STATEMENTS = 250;

test.for(seeds(8))('random statements on a random table agree with the oracle (seed %i)', async (seed) => {
  const die = dice(seed);
  const made = await randomTable(die, seed);
  const [{ table }, { compare, counts }, nextStatement] = [made, comparer(made), statementMaker(die, made.indexes)];
  for (let count = 0; count < STATEMENTS; count++) {
    // Filters designed from the statements so far must be as right as the first ones.
    if (count === STATEMENTS / 2) await table.rebuild({ all: true });
    await compare(nextStatement());
  }
  expect(counts.compared).toBeGreaterThan(STATEMENTS / 2);
  expect(counts.failedOnValue).toBeLessThan(STATEMENTS / 20);
  expect(counts.prunedByBounds).toBeGreaterThan(STATEMENTS / 10);
  if (table.definition.page.rows > 1) expect(counts.prunedByFilters).toBeGreaterThan(0);
});
