import { expect, test } from 'vitest';
import { people } from './people.js';

test('the table is found however its name is qualified, and whatever stands around it', async () => {
  const { table, sandboxed } = await people();
  const countInSandbox = await sandboxed();
  for (const [sql, rowCount, pagesScanned] of [
    ['FROM memory.events WHERE id = 20', 1, 1],
    ['FROM "Memory" . /* . */ main."EVENTS" e WHERE e.id = 20', 1, 1],
    ['FROM temp.main.events JOIN main.events b USING (id) WHERE id = 20 AND b.id = 20', 1, 1],
    ['SELECT memory.main.events.id + 1, memory.events.who FROM events WHERE n = 1', 1, 1],
    ['SELECT memory.events.id FROM memory.events WHERE memory.events.n = 1', 1, 4],
    ["SELECT memory.events.a FROM (SELECT {'events': {'a': n}} AS memory FROM memory.events)", 4, 4],
    ['WITH events AS (FROM memory.events LIMIT 2) FROM events', 2, 4],
    ['DESCRIBE memory.main.events', 4, 4],
    ['FROM events * WHERE id = 20', 1, 1],
    ['FROM events /* all */ * e, ONLY events o, ONLY (events) WHERE e.n = 1 AND o.n = 1 AND events.n = 1', 1, 1],
    ["FROM e: events, 'events' WHERE e.n = 1 AND events.n = 1", 1, 1],
    ['TABLE -- read from\nevents', 4, 4],
    ['SUMMARIZE -- a, b,\nevents', 4, 4],
    ['FROM/* a /* nested */ , */events-- c\nWHERE id = 20', 1, 1],
    ["SELECT E'\\'--', $x$ /* $x$ FROM events WHERE id = 20", 1, 1],
    ["SELECT '\u00a0'\u3000FROM\u00a0events WHERE id = 20", 1, 1],
    ['; FROM events WHERE n = 1; ; -- done', 1, 1],
  ]) {
    expect.soft(await table.query(sql), sql).toMatchObject({ rows: { length: rowCount }, stats: { pagesScanned } });
    expect.soft(await table.explain(sql), sql).toMatchObject({ pagesScanned });
    expect.soft(await countInSandbox(sql), sql).toBe(rowCount);
  }
});

test('a qualified column keeps its name, and a mistake beside it is the one reported', async () => {
  const { table } = await people();
  const { columns } = await table.query('SELECT memory.events.id, memory.events.id + 1 FROM memory.events');
  expect(columns.map(({ name }) => name)).toEqual(['id', '(memory.events.id + 1)']);
  await expect(table.query('SELECT nope FROM memory.events')).rejects.toThrow('"nope" not found');
  await expect(table.query('FROM other.events')).rejects.toThrow('This table is called events');
});
