import { expect, test } from 'vitest';
import { route } from '../../../operators/query/route.js';
import { valuesAtMost } from '../../../src/plan/result-size.js';
import { storeAt } from '../../support/server.js';
import { EVENT_COLUMNS, events, newTable, values } from '../../support/tables.js';

test('a result is known to be small only if its statement cannot multiply what it reads', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { page: { rows: 10 } });
  await table.append(events(30));
  const store = await storeAt(path);
  async function valuesMax(sql) {
    const { select, snapshot, pages } = await store.engine.withSession((session) => route(store, session, sql, {}));
    return valuesAtMost(select, snapshot.schema, pages);
  }
  expect(await valuesMax('FROM events')).toBe(3 * 31);
  expect(await valuesMax('SELECT id, count(*) FROM events WHERE n < 10 GROUP BY id ORDER BY 2')).toBe(2 * 11);
  for (const sql of [
    'FROM range(9)',
    'FROM events a, events b',
    'FROM events UNION ALL FROM events',
    'WITH events AS (FROM range(9)) FROM events',
    'SELECT unnest(range(n)) FROM events WHERE false',
    'SELECT * REPLACE (range(n) AS n) FROM events',
    'SELECT max(n, 1000) FROM events',
    'SELECT n FROM events GROUP BY CUBE (n, id)',
  ])
    expect(await valuesMax(sql), sql).toBe(Number.POSITIVE_INFINITY);
});

test('a statement with very many ranges is pruned a part of the table at a time, to the same pages', async () => {
  const { table } = await newTable(EVENT_COLUMNS, { page: { rows: 1 } });
  await table.append(events(300));
  const wanted = [0, 199, 200, 299];
  const sql = `SELECT n::INT FROM events WHERE n IN (${[...wanted, ...Array.from({ length: 1000 }, (_, at) => 1000 + 2 * at)]}) ORDER BY n`;
  expect([await values(table, sql), (await table.explain(sql)).pagesScanned]).toEqual([wanted, 4]);
});
