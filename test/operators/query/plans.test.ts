import { expect, test } from 'vitest';
import { EVENT_COLUMNS, events, newTable } from '../../support/tables.js';

test.for([
  ['SELECT n FROM events WHERE n = 7', ['lookup', 'scan'], 'lookup', 1],
  // Too many rows match, so the lookup gives up.
  ['SELECT n FROM events WHERE n BETWEEN 7 AND 106', ['lookup', 'scan'], 'scan', 100],
  ['SELECT n + 1 FROM events WHERE n = 7', ['scan'], 'scan', 1],
  ['SELECT n FROM events WHERE n % 100 = 7', ['scan'], 'scan', 3],
])('%s is planned as %j, and answered by a %s', async ([sql, planned, answeredBy, rowCount]) => {
  const { table } = await newTable(EVENT_COLUMNS, { indexes: [['n']] });
  await table.append(events(300));
  expect((await table.explain(sql)).plans.map(({ kind }) => kind)).toEqual(planned);
  const { rows, stats } = await table.query(sql);
  expect([stats.plan, rows.length]).toEqual([answeredBy, rowCount]);
});
