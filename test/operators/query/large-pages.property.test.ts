/** The other property tests have pages of a few rows, whose filters hold every key exactly. These filters cannot. */
import { expect, test } from 'vitest';
import { plainDuckDb } from '../../support/duckdb.js';
import { dice, seeds } from '../../support/random.js';
import { ndjson, newTable, START_MS, scratchFile } from '../../support/tables.js';
import { comparer } from './compare.js';
import { oracleOn } from './oracle.js';

const PAGE_ROWS = 3000;
const PAGES = 5;
const STATEMENTS = 100;
const COLUMNS = { n: 'int64', id: 'int64', x: 'float64', seen: 'timestamp', s: 'string', device: 'string' };
const SQL_COLUMNS =
  "{ts: 'TIMESTAMPTZ', n: 'BIGINT', id: 'BIGINT', x: 'DOUBLE', seen: 'TIMESTAMPTZ', s: 'VARCHAR', device: 'VARCHAR'}";

/** Every page spans nearly all values. The ids are spread evenly, or crowd into clusters. */
function randomRows({ pick, below, chance }) {
  const wide = () => below(2 ** 25) * 2 ** 25 + below(2 ** 25) - 2 ** 49;
  const centres = Array.from({ length: 20 }, wide);
  const id = pick([wide, () => pick(centres) + below(2 ** 20) * 2 ** 12]);
  const stems = pick([['https://example.org/a/', 'https://example.org/b/'], ['пока-', 'é', '𝐃', ''], ['']]);
  const orNull = (value) => (chance(0.03) ? null : value);
  return Array.from({ length: PAGES * PAGE_ROWS }, (_, n) => ({
    ts: new Date(START_MS + n),
    n,
    id: orNull(id()),
    x: orNull(wide() / 2 ** below(60)),
    seen: orNull(new Date(below(2 ** 20) * 2 ** 21 + below(2 ** 21))),
    s: orNull(pick(stems) + Math.abs(wide()).toString(36)),
    device: `d${below(12)}`,
  }));
}

/** Predicates that hit a stored value, end exactly on one, or just miss it. Near misses are what filters are tuned for. */
function statementMaker({ pick, below, some }, rows) {
  const known = rows.filter((row) => Object.values(row).every((value) => value !== null));
  const literals = {
    id: ({ id }, step) => id + step,
    x: ({ x }, step) => `'${x + Math.abs(x) * step * 2 ** -50}'::DOUBLE`,
    seen: ({ seen }, step) => `'${new Date(seen.getTime() + step).toISOString()}'`,
    s: ({ s }, step) => `'${step < 0 ? s.slice(0, -1) : s + (step === 0 ? '' : String(step).padStart(4, '0'))}'`,
  };
  function predicate() {
    const [name, row] = [pick(['id', 'id', 'id', 'x', 'seen', 's', 's']), pick(known)];
    const at = (step, other = row) => literals[name](other, step);
    const gap = 200 + below(500);
    return pick([
      () => `${name} = ${at(0)}`,
      () => `${name} = ${at(gap)}`,
      () => `${name} BETWEEN ${at(gap)} AND ${at(gap + 8)}`,
      () => `${name} BETWEEN ${at(gap)} AND ${at(gap + 8)}`,
      () => `${name} ${pick(['>', '>='])} ${at(0)} AND ${name} < ${at(gap)}`,
      () => `${name} > ${at(-gap)} AND ${name} ${pick(['<', '<='])} ${at(0)}`,
      () => `${name} IN (${some(30, () => at(pick([0, gap, gap, gap]), pick(known)))})`,
      () => `s LIKE '${row.s.slice(0, -1 - below(5))}${pick(['%', '_%', '!%'])}'`,
      () => `device = '${pick([row, pick(known)]).device}' AND id BETWEEN ${row.id - below(2)} AND ${row.id + gap}`,
    ])();
  }
  return () => ({
    sql: `SELECT ${pick(['*', 'n', 'n, s', 'n, n + 1'])} FROM events WHERE ${some(2, predicate).join(pick([' OR ', ' OR ', ' AND ']))} ORDER BY n`,
    isOrdered: true,
  });
}

test.for(seeds(2))('lossy filters, before and after they are tuned, lose no row (seed %i)', async (seed) => {
  const die = dice(seed);
  const rows = randomRows(die);
  const { table } = await newTable(COLUMNS, {
    indexes: [['id'], ['x'], ['seen'], ['s'], ['device', 'id']],
    page: { rows: PAGE_ROWS },
    filter: { bitsPerKey: die.pick([4, 6, 9, 12]) },
  });
  const duckdb = await plainDuckDb();
  const file = scratchFile('rows.ndjson', ndjson(rows));
  await duckdb.run(`CREATE TABLE every_row AS FROM read_json('${file}', columns = ${SQL_COLUMNS})`);
  const { compare, counts } = comparer({ table, oracle: await oracleOn(duckdb), timeZone: 'UTC' });

  let storedCount = 0;
  async function storePages(count) {
    await table.append(rows.slice(storedCount, storedCount + count * PAGE_ROWS));
    storedCount += count * PAGE_ROWS;
    await duckdb.run(`CREATE OR REPLACE TABLE events AS FROM every_row WHERE n < ${storedCount}`);
  }
  let needlessScans = 0;
  async function runWorkload() {
    const nextStatement = statementMaker(die, rows.slice(0, storedCount));
    for (let count = 0; count < STATEMENTS; count++) {
      const result = await compare(nextStatement());
      needlessScans += result.stats.pagesScanned - new Set(result.rows.map(({ n }) => n / BigInt(PAGE_ROWS))).size;
    }
  }
  const designs = async () => (await table.inspect()).indexes.map((index) => [index.designs, index.expectedFpr]);

  await storePages(PAGES - 1);
  await runWorkload();
  // Without a workload, a rebuild makes the same filters again. So a change shows that the queries were used.
  const untuned = await designs();
  await table.rebuild({ all: true });
  expect(await designs()).not.toEqual(untuned);
  // A new page is designed from the shapes of the earlier queries.
  await storePages(1);
  needlessScans = 0;
  await runWorkload();

  expect(counts.compared).toBe(2 * STATEMENTS);
  expect(counts.withRows).toBeGreaterThan(STATEMENTS / 2);
  expect(counts.prunedByFilters).toBeGreaterThan(STATEMENTS);
  expect(needlessScans).toBeGreaterThan(0);
});
