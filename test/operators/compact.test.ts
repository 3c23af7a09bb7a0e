import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commitKey } from '../../connectors/delta/actions.js';
import { EVENT_COLUMNS, events, newTable, reopen, tally, until, values } from '../support/tables.js';

const SECONDS_PER_DAY = 86_400;

test('merges small pages within each bucket, sorted by the leading index, with filters, and changes no row', async () => {
  const { table, path } = await newTable(
    { ...EVENT_COLUMNS, x: 'float64' },
    { indexes: [['x', 'id'], ['id']], page: { rows: 100 } },
  );
  for (const first of [0, 30, 60, 90, SECONDS_PER_DAY, 2 * SECONDS_PER_DAY]) {
    await table.append(
      events(30, first).map((event) => ({ ...event, x: event.n % 2 ? 0 : -0, ...(first === 60 && { late: 'new' }) })),
    );
  }
  await table.append(events(10, 120).map((event) => ({ ...event, x: 0 })));
  const everything = async () => (await table.query('FROM events ORDER BY n')).rows;
  const before = await everything();

  expect(await table.compact()).toEqual({ pagesMerged: 5, pagesWritten: 2 });
  expect(await everything()).toEqual(before);
  const ids = await values(table, 'SELECT id FROM events WHERE n < 90');
  expect(ids).toEqual(ids.toSorted((a, b) => Number(a - b)));
  const { version, pages } = await table.inspect();
  const actions = readFileSync(join(path, commitKey(version)), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(actions.flatMap(({ add, remove }) => (add ?? remove)?.dataChange ?? [])).toEqual([false, false, false]);
  expect([pages, (await table.verify()).problems, await table.compact()]).toEqual([
    4,
    [],
    { pagesMerged: 0, pagesWritten: 0 },
  ]);
});

test('keeps to the limit on bytes, however well the pages were compressed', async () => {
  const { table } = await newTable({ ...EVENT_COLUMNS, text: 'string' }, { page: { bytes: 100_000 } });
  for (let first = 0; first < 6; first++)
    await table.append(events(1, first).map((event) => ({ ...event, text: 'x'.repeat(30_000) })));
  expect(await table.compact()).toEqual({ pagesMerged: 6, pagesWritten: 2 });
});

test('two compactions beside an ingest double nothing and lose nothing', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']] });
  const others = [await reopen(path), await reopen(path)];
  for (let round = 0; round < 8; round++) {
    await Promise.all([
      table.append(events(5, 10 * round)),
      table.append(events(5, 10 * round + 5)),
      ...others.map((other) => other.compact()),
    ]);
    expect(await tally(table)).toEqual({ count: 10 * round + 10, distinct: 10 * round + 10 });
  }
  expect((await table.inspect()).pages).toBeLessThan(6);
});

test('upkeep compacts, applies retention and vacuums by itself, and stops with the table', async () => {
  const { table } = await newTable(EVENT_COLUMNS, { retentionMs: 3_600_000, vacuumGraceMs: 0 });
  await table.append(events(1).map((event) => ({ ...event, ts: '2001-01-01' })));
  for (const event of events(9)) await table.append([{ ...event, ts: '9000-01-01' }]);
  const messages = [];
  table.startUpkeep({ intervalMs: 1, cpuShare: 1, onWork: (message) => messages.push(message) });
  await until(() => messages.length === 2, 'compaction and vacuum');
  expect(messages).toEqual(['Merged 9 pages into 1.', 'Expired 1 pages, and deleted 9 files.']);
  expect(await tally(table)).toEqual({ count: 9, distinct: 9 });
  await table.close();
});
