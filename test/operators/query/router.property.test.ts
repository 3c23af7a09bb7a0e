import { expect, test } from 'vitest';
import { dice, seeds } from '../../support/random.js';
import { newTable } from '../../support/tables.js';
import { oracleFor } from './oracle.js';
import { COLUMNS, randomIndexes, randomRows, statementMaker } from './random-sql.js';

const STATEMENTS = 250;
const ZONES = ['UTC', 'America/New_York', 'UTC', 'Pacific/Apia'];

const sorted = (rows) =>
  rows.map((row) => JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? `${value}` : value))).sort();

test.for(seeds(8))('random statements on a random table agree with the oracle (seed %i)', async (seed) => {
  const die = dice(seed);
  const [rows, indexes, timeZone] = [randomRows(die), randomIndexes(die), ZONES[seed % ZONES.length]];
  const columns = { n: 'int64', ...Object.fromEntries(Object.entries(COLUMNS).map(([name, [type]]) => [name, type])) };
  const { table } = await newTable({}, { columns, indexes, page: { rows: 1 + die.below(5), bucket: 'year' } });
  const { rejected } = await table.append(
    rows.map((row) => ({ ...row, b: row.b === null ? null : Buffer.from(row.b, 'hex') })),
  );
  expect(rejected).toBe(0);
  const stored = (await table.query('SELECT n FROM events')).rows.map(({ n }) => rows[Number(n)]);
  const oracle = await oracleFor(stored, timeZone);

  const nextStatement = statementMaker(die, indexes);
  const counts = { compared: 0, prunedByBounds: 0, prunedByFilters: 0 };
  for (let made = 0; made < STATEMENTS; made++) {
    // Filters designed from the statements so far must be as right as the first ones.
    if (made === STATEMENTS / 2) await table.rebuild({ all: true });
    const { sql, params } = nextStatement();
    const expected = await oracle(sql, params).catch(() => undefined);
    if (!expected) continue;
    const result = await table.query(sql, { params, timeZone }).catch((error) => error);
    // The optimizer may try a cast on rows or constants that the oracle never reached.
    if (/Conversion Error|Out of Range Error|must not end with escape/.test(result.message)) continue;
    expect
      .soft(result.message ?? sorted(result.rows), `${sql} with [${params}] in ${timeZone}`)
      .toEqual(sorted(expected.rows));
    counts.compared++;
    counts.prunedByBounds += result.stats?.pagesAfterMinMax < result.stats?.pagesTotal;
    counts.prunedByFilters += result.stats?.pagesScanned < result.stats?.pagesAfterMinMax;
  }
  expect(counts.compared).toBeGreaterThan(STATEMENTS / 2);
  expect(counts.prunedByBounds).toBeGreaterThan(STATEMENTS / 10);
  if (table.definition.page.rows > 1) expect(counts.prunedByFilters).toBeGreaterThan(0);
});
