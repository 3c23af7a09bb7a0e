import { expect, test } from 'vitest';
import { people } from './people.js';

test('a name that another relation may own prunes nothing', async () => {
  const { ask, users, banned } = await people();
  const thenEvents = 'JOIN events e ON e.who = u.name';
  for (const [from, expected] of [
    [`${users} u ANTI JOIN ${banned} b USING (id) ${thenEvents} WHERE id = 2`, '2'],
    [`${users} u SEMI JOIN ${banned} b USING (id) ${thenEvents} WHERE id = 1`, '1'],
    [`${users} u NATURAL JOIN ${banned} b ${thenEvents} WHERE id = 1`, '1'],
    [`${users} u NATURAL ANTI JOIN ${banned} b ${thenEvents} AND id = 2`, '2'],
    [`events e, read_csv(${users}) NATURAL JOIN range(2) r(id) WHERE id = 1`, '4'],
    [`${users} u ASOF SEMI JOIN ${banned} b USING (id) ${thenEvents} WHERE id = 2`, '2'],
    [`(SELECT id FROM ${users} u NATURAL JOIN ${banned} b ${thenEvents}) WHERE id = 1`, '1'],
    [
      '(FROM (SELECT 1 k) l ASOF SEMI JOIN (SELECT 0 j) r ON k >= j, (SELECT id, id - 19 FROM events)) t(a, b, c) WHERE c = 1',
      '1',
    ],
    [`(FROM events FULL JOIN ${users} USING (id)) WHERE id = 1`, '1'],
    ['(SELECT e.* AS x, e.id AS x FROM (SELECT n FROM events) l, (SELECT n AS id FROM events) e) WHERE x = 1', '4'],
    ['(SELECT 7 AS id) o WHERE EXISTS (FROM events e SEMI JOIN range(1) e ON true, range(1) WHERE id = 7)', '1'],
  ])
    expect.soft(await ask(`SELECT count(*) FROM ${from}`), from).toBe(expected);
});

test('a name that only the table can own still prunes', async () => {
  const { table, users, banned } = await people();
  for (const sql of [
    `FROM events ANTI JOIN ${banned} USING (id) WHERE id = 20`,
    `FROM events NATURAL LEFT JOIN ${users} WHERE id = 20`,
    `FROM ${users} RIGHT JOIN events USING (id) WHERE id = 20`,
    `FROM events ASOF JOIN ${users} USING (id) WHERE id = 20`,
    `FROM ${users} u NATURAL JOIN ${banned} b JOIN events e ON e.who = u.name WHERE e.id = 20`,
    `WITH j AS (FROM events LEFT JOIN ${users} USING (id)) FROM j WHERE id = 20`,
    `FROM (SELECT e.* FROM ${users} RIGHT JOIN events e USING (id)) WHERE id = 20`,
  ])
    expect.soft(await table.query(sql), sql).toMatchObject({ rows: { length: 1 }, stats: { pagesScanned: 1 } });
});
