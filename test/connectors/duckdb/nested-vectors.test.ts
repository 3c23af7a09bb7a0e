import { expect, test } from 'vitest';
import { collect, EVENT_COLUMNS, events, newTable } from '../../support/tables.js';

const LONG = 'longer than twelve bytes';
const plain = (value) => JSON.parse(JSON.stringify(value));

// In a whole result, every row of a constant list points at the same items.
test.for([
  ['[1, NULL, 3]', [1, null, 3]],
  [`['a', NULL, '${LONG}']`, ['a', null, LONG]],
  ['[[1], [], NULL, [2, 3]]', [[1], [], null, [2, 3]]],
  ["[{a: true, b: ['x']}, NULL]", [{ a: true, b: ['x'] }, null]],
  ['{a: [1, 2]}', { a: [1, 2] }],
  [
    '[[1, 2]::INT[2], [3, 4]]',
    [
      [1, 2],
      [3, 4],
    ],
  ],
  ["['b'::ENUM('a', 'b'), 'a']::ENUM('a', 'b')[]", ['b', 'a']],
])('the constant %s is in every row, as objects, as an Arrow table and as a stream', async ([sql, value]) => {
  const { table } = await newTable(EVENT_COLUMNS);
  await table.append(events(3));
  const select = `SELECT ${sql} AS v FROM events`;
  const result = await table.query(select);
  const streamed = (await collect(table.stream(select))).flatMap((batch) => batch.toArray());
  for (const rows of [result.rows, result.toArrow().toArray(), streamed])
    expect(plain(rows)).toEqual(Array(3).fill({ v: value }));
});
