import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commitKey } from '../../connectors/delta/actions.js';
import { closeStore, openSite, openStore } from '../../operators/store.js';
import { proteus } from '../support/command.js';
import { dropChecksum } from '../support/delta-log.js';
import { EVENT_COLUMNS, events, filesUnder, newTable, reopen, values } from '../support/tables.js';

async function twoPages() {
  const made = await newTable(
    { ...EVENT_COLUMNS, tag: 'string' },
    { indexes: [['id'], ['tag', 'id'], ['n', 'tag']], page: { rows: 300 } },
  );
  await made.table.append(
    events(600).map((event) => ({
      ...event,
      tag: event.n % 7 ? `t${event.n % 50}` : null,
      id: event.n % 11 ? event.id : null,
    })),
  );
  return made;
}

function edit(file, change) {
  writeFileSync(file, change(readFileSync(file, 'latin1')), 'latin1');
}

test('a sound table has no problem', async () => {
  expect(await (await twoPages()).table.verify()).toEqual({ pages: 2, rows: 600, problems: [] });
});

test.for([
  ['missing', (page) => rmSync(page), 'it is missing'],
  ['cut short', (page) => edit(page, (text) => text.slice(0, -1)), 'bytes, where the log says'],
  ['without its footer', (page) => edit(page, (text) => `${text.slice(0, -12)}xxxxxxxxxxxx`), 'its footer is damaged'],
  [
    'garbled inside',
    (page) => edit(page, (text) => text.slice(0, 4) + 'x'.repeat(60) + text.slice(64)),
    'Restore it from a backup',
  ],
])('a page that is %s is reported, and cannot be repaired', async ([, damage, message]) => {
  const { path } = await twoPages();
  damage(filesUnder(path, '.parquet')[0]);
  const { problems } = await (await reopen(path)).verify({ repair: true });
  expect(problems).toEqual([
    {
      path: expect.stringMatching(/\.parquet$/),
      message: expect.stringContaining(message),
      isRepairable: false,
      isRepaired: false,
    },
  ]);
});

test('bounds that hide rows are found and repaired', async () => {
  const { path } = await twoPages();
  dropChecksum(path, 1);
  edit(join(path, commitKey(1)), (text) => text.replace('\\"0\\",\\"299\\"', '\\"0\\",\\"200\\"'));
  const table = await reopen(path);
  expect(await values(table, 'SELECT n FROM events WHERE n = 250')).toEqual([]);
  expect((await table.verify({ repair: true })).problems).toMatchObject([
    { message: expect.stringMatching(/bounds for n$/), isRepaired: true },
  ]);
  expect([await values(table, 'SELECT n FROM events WHERE n = 250'), (await table.verify()).problems]).toEqual([
    [250n],
    [],
  ]);
});

test('well-formed filters that miss rows are found and repaired', async () => {
  const { table, path } = await twoPages();
  const store = await openStore(await openSite(path));
  const { schema, pages } = store.log.snapshot;
  for (const index of schema.indexes) {
    const { designer, files } = store.filters;
    const [keys] = await designer.readKeys(schema, [index], pages[1]);
    await files.write(index, pages[0], await designer.build(schema, index, pages[1], keys));
  }
  await closeStore(store);
  expect(
    (await table.verify({ repair: true })).problems.map(({ message }) => message.split(' misses rows')[0]),
  ).toEqual(['the filter on id', 'the filter on tag,id', 'the filter on n,tag']);
  expect((await table.verify()).problems).toEqual([]);
});

test('the upkeep commands report what they do, and verify fails until it has repaired', async () => {
  const { table, path } = await twoPages();
  for (const first of [600, 601]) await table.append(events(1, first));
  const [one, other] = filesUnder(path, '.filter');
  copyFileSync(one, other);
  expect(await proteus(['verify', path])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/is damaged.*\n.*1 problem. --repair mends 1/),
  });
  expect(await proteus(['verify', path, '--repair'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('(repaired)'),
  });
  expect((await proteus(['compact', path])).stderr).toContain('Merged 2 pages into 1');
  expect(
    (
      await proteus([
        'alter',
        path,
        '--drop-index',
        'tag,id',
        '--retention',
        'off',
        '--grace',
        '0',
        '--filter-budget',
        '1MB',
      ])
    ).code,
  ).toBe(0);
  expect((await reopen(path)).definition).toMatchObject({ vacuumGraceMs: 0, filter: { budgetBytes: 1e6 } });
  expect((await proteus(['vacuum', path, '--dry-run'])).stdout.trim().split('\n')).toHaveLength(11);
  expect((await proteus(['vacuum', path])).stderr).toMatch(/Deleted 11 files.*page: 2, filter: 9/);
  expect(await proteus(['alter', path, '--retention', '30'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('as in 30d'),
  });
});
