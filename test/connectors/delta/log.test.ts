import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { createTable, openTable } from '../../../app/index.js';
import { checkpointKey, commitKey } from '../../../connectors/delta/actions.js';
import { Session } from '../../../connectors/duckdb/engine.js';
import { closeStore, openSite, openStore } from '../../../operators/store.js';
import {
  collect,
  EVENT_COLUMNS,
  events,
  ndjson,
  newTable,
  reopen,
  scratchFile,
  scratchFolder,
  tally,
} from '../../support/tables.js';

const actionsOf = (path, version) =>
  readFileSync(join(path, commitKey(version)), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

test('a checkpoint alone carries the pages, their bounds, the positions and the dead letters', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  const input = scratchFile('a.ndjson', ndjson([...events(1), 'broken']));
  await table.ingest(input);
  await Promise.all(Array.from({ length: 101 }, (_, at) => table.append(events(1, at + 1))));
  expect(JSON.parse(readFileSync(join(path, '_delta_log/_last_checkpoint'), 'utf8')).version).toBe(100);

  const whole = readFileSync(join(path, checkpointKey(100)));
  writeFileSync(join(path, checkpointKey(100)), whole.subarray(0, 100));
  const warnings = [];
  expect(await tally(await reopen(path, { onWarning: (message) => warnings.push(message) }))).toEqual({
    count: 102,
    distinct: 102,
  });
  expect(warnings).toEqual([expect.stringContaining('Checkpoint 100')]);

  writeFileSync(join(path, checkpointKey(100)), whole);
  for (let version = 0; version <= 100; version++) rmSync(join(path, commitKey(version)));
  const reopened = await reopen(path);
  expect(await tally(reopened)).toEqual({ count: 102, distinct: 102 });
  expect((await reopened.query('FROM events WHERE n = 50')).stats).toMatchObject({ pagesAfterMinMax: 1, version: 102 });
  expect(await reopened.ingest(input)).toMatchObject({ rows: 0, skipped: 2 });
  expect(await collect(reopened.deadLetters())).toHaveLength(1);
  await expect(createTable(path, table.definition)).rejects.toMatchObject({ code: 'TABLE_EXISTS' });
});

test('a commit is refused unless it continues from the committed position', async () => {
  const { path } = await newTable();
  const [stalled, active] = [await openStore(await openSite(path)), await openStore(await openSite(path))];
  const step = (store, from, to) =>
    store.log.commit(() => ({ operation: 'WRITE', positions: [{ source: 's', from, to }] }));
  await step(stalled, undefined, 10);
  await step(active, 10, 20);
  await expect(step(stalled, 10, 15)).rejects.toMatchObject({ code: 'POSITION_CONFLICT' });
  expect((await step(stalled, 20, 30)).version).toBe(3);
  await Promise.all([stalled, active].map(closeStore));
});

test("Delta's statistics are true bounds, or are left out", async () => {
  const { table, path } = await newTable({ id: 'int64', price: 'decimal(38,2)', x: 'float64', text: 'string' });
  const text = `${'k'.repeat(63)}éz`;
  await table.append([
    { ts: '2026-03-01T00:00:00.0005Z', id: 9007199254740993n, price: '12345678901234567.89', x: Number.NaN, text },
  ]);
  const { stats } = actionsOf(path, 1).find(({ add }) => add).add;
  const bounds = (time, edge) =>
    `{"ts":"2026-03-01T00:00:00.${time}Z","id":9007199254740993,"price":12345678901234567.89,"text":"${'k'.repeat(63)}${edge}"}`;
  expect(stats).toBe(
    `{"numRecords":1,"minValues":${bounds('000', '')},"maxValues":${bounds('001', '\u{10ffff}')},"nullCount":{"ts":0,"id":0,"price":0,"x":0,"text":0}}`,
  );
});

test.for([
  ['missing', (file) => rmSync(file), 'it is missing'],
  ['cut short', (file) => writeFileSync(file, readFileSync(file).subarray(0, 200)), 'Restore that file'],
  ['empty', (file) => writeFileSync(file, ''), 'it is empty'],
])('a %s commit is an error, never fewer rows', async ([, damage, message]) => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  for (const first of [0, 1]) await table.append(events(1, first));
  damage(join(path, commitKey(1)));
  await expect(openTable(path)).rejects.toMatchObject({
    code: 'TABLE_DAMAGED',
    message: expect.stringContaining(message),
  });
});

test('refuses what a newer program or another engine has made of the table', async () => {
  const { table, path } = await newTable();
  const [, , { metaData }] = actionsOf(path, 0);
  const commit = (action) => writeFileSync(join(path, commitKey(1)), JSON.stringify(action));
  commit({ metaData: { ...metaData, configuration: { ...metaData.configuration, 'proteus.format': '99' } } });
  await expect(table.query('FROM events')).rejects.toThrow('Upgrade proteus-pages');
  commit({ protocol: { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: ['deletionVectors'] } });
  await expect(openTable(path)).rejects.toThrow('deletionVectors');
});

test('a query that finds the log unreadable fails only once DuckDB has left its session', async ({
  onTestFinished,
}) => {
  const { table, path } = await newTable();
  writeFileSync(join(path, commitKey(1)), '');
  const parses = vi.spyOn(Session.prototype, 'transformText');
  onTestFinished(() => parses.mockRestore());
  await expect(table.query('SELECT 1 AS unseen FROM events')).rejects.toMatchObject({ code: 'TABLE_DAMAGED' });
  expect(parses.mock.settledResults.map(({ type }) => type)).toEqual(['fulfilled']);
});

test('opening a folder with no table says so and creates nothing', async () => {
  const path = join(scratchFolder(), 'none');
  await expect(openTable(path)).rejects.toMatchObject({ code: 'TABLE_NOT_FOUND' });
  expect(existsSync(path)).toBe(false);
});
