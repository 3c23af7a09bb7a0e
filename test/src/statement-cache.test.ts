import { expect, test } from 'vitest';
import { StatementCache } from '../../src/sql/statement-cache.js';
import { readSyntax } from '../../src/sql/syntax.js';
import { randomIndexes, statementMaker } from '../operators/query/random-sql.js';
import { plainDuckDb } from '../support/duckdb.js';
import { dice, seeds } from '../support/random.js';

async function parser() {
  const statement = await (await plainDuckDb()).prepare('SELECT json_serialize_sql($1::VARCHAR, skip_null := true)');
  return async (sql) => {
    statement.bindVarchar(1, sql);
    return readSyntax((await (await statement.run()).getRows())[0][0]).statements?.[0];
  };
}

test.for([
  ['id = 12345', 'id = 00071', true],
  ['id BETWEEN 3000000000 AND 17', 'id BETWEEN 9999999999 AND 99', true],
  ["s LIKE 'ab%' AND ts > DATE '2026-01-01'", `s LIKE '"-%' AND ts > DATE '1999-12-31'`, true],
  ["s IN ('a', 'b') OR id <> 1", "s IN ('b', 'b') OR id <> 2", true],
  ['id = $1', 'id = $1', true],
  ['id = 3000000000', 'id = 2000000000', false],
  ['id = $1', 'id = $2', false],
  ['id = -5', 'id = -7', false],
  ['id = 1.5', 'id = 1.7', false],
  ['"a 1" = 1', '"a 2" = 1', false],
  ["s = 'it''s'", "s = 'at''s'", false],
  ["s = e'ab'", "s = e'cd'", false],
  ["s = 'ab'\n'cd'", "s = 'xy'\n'cd'", false],
  ["id = 1 /* 'ab' */", "id = 1 /* '*/' */", false],
  ['id = 1 GROUP BY 1, 2', 'id = 1 GROUP BY 1, 1', false],
])('after %s, the tree of %s is known: %s', async ([first, second, isKnown]) => {
  const [parse, cache] = [await parser(), new StatementCache()];
  const [before, after] = [first, second].map((where) => `FROM events WHERE ${where}`);
  cache.set(before, await parse(before));
  expect(cache.get(after)).toEqual(isKnown ? await parse(after) : undefined);
});

test.for(seeds(2))("a known tree is always DuckDB's own (seed %i)", async (seed) => {
  const [parse, cache, die] = [await parser(), new StatementCache(), dice(seed)];
  const nextStatement = statementMaker(die, randomIndexes(die));
  let changedCount = 0;
  for (let count = 0; count < 600; count++) {
    const { sql } = nextStatement();
    const statement = await parse(sql);
    if (statement) cache.set(sql, statement);
    for (let variant = 0; variant < 5; variant++) {
      const changed = sql.replace(/\d|(?<=')./g, (old) => (die.chance(0.15) ? die.pick([...`0129a'"-`]) : old));
      const known = cache.get(changed);
      if (known) expect(known, changed).toEqual(await parse(changed));
      if (known && changed !== sql) changedCount++;
    }
  }
  expect(changedCount).toBeGreaterThan(10);
});
