import { expect, test } from 'vitest';
import { closeStore, openSite, openStore } from '../../operators/store.js';
import { replay } from '../../operators/write/replay.js';
import { proteus } from '../support/command.js';
import { faultAt } from '../support/faulty-storage.js';
import {
  collect,
  EVENT_COLUMNS,
  events,
  filesUnder,
  ndjson,
  newTable,
  reopen,
  scratchFile,
  tally,
  values,
} from '../support/tables.js';

/** Ten letters in two files, whose `id` is "7 apples" or, for event 9, "many". */
async function withLetters() {
  const { table, path } = await newTable(EVENT_COLUMNS);
  const spoilt = events(10).map((event) => ({ ...event, id: event.n === 9 ? 'many' : '7 apples' }));
  await table.append(spoilt.slice(0, 5));
  await table.append(spoilt.slice(5));
  return { table, path };
}

const mend = ({ raw }) => String(raw).replace(' apples', '').replace('many', 'more');

test('mended letters become rows; one that still fails keeps its bytes, time and place', async () => {
  const { table, path } = await withLetters();
  const before = (await collect(table.deadLetters())).find(({ raw }) => raw.includes('many'));
  expect(await table.replayDeadLetters({ mend })).toEqual({ rows: 9, pages: 2, rejected: 1 });
  expect(await table.replayDeadLetters({ mend })).toEqual({ rows: 0, pages: 0, rejected: 1 });
  await table.vacuum({ graceMs: 0 });
  expect(await collect(table.deadLetters())).toEqual([{ ...before, reason: expect.stringContaining('"more"') }]);
  expect([await tally(table), (await table.inspect()).deadLetters]).toEqual([{ count: 9, distinct: 9 }, 1]);
  expect(filesUnder(path, '.ndjson')).toHaveLength(1);
});

test('replays that race store each letter once', async () => {
  const { table, path } = await withLetters();
  const tables = [table, await reopen(path), await reopen(path)];
  await Promise.all(tables.map((each) => each.replayDeadLetters({ mend })));
  expect([await tally(table), (await collect(table.deadLetters())).length]).toEqual([{ count: 9, distinct: 9 }, 1]);
});

test.for(['dies before', 'dies after'])('a replay that %s any write loses and doubles nothing', async (fault) => {
  for (let fatalWrite = 1, hasDied = true; hasDied; fatalWrite++) {
    const { table, path } = await withLetters();
    const site = await openSite(path, { onWarning() {} });
    const dying = faultAt(site.storage, fatalWrite, fault);
    const store = await openStore({ ...site, storage: dying.storage });
    await replay(store, { mend }).catch((error) => expect(error.code).toBe('STORAGE_FAILED'));
    hasDied = dying.state.hasStruck;
    await closeStore(store);
    expect((await tally(table)).count + (await collect(table.deadLetters())).length).toBe(10);
    await table.replayDeadLetters({ mend });
    expect(await tally(table)).toEqual({ count: 9, distinct: 9 });
  }
});

test("a replay reads times as the letter's input did, unless told otherwise", async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  await table.append([{ ts: '03/04/2026 10:00', n: 1 }], { timeZone: 'Asia/Tokyo', keepGoing: true });
  expect((await table.replayDeadLetters()).rejected).toBe(1);
  await table.replayDeadLetters({ dateOrder: 'dmy' });
  expect(await values(table, 'SELECT ts::VARCHAR FROM events')).toEqual(['2026-04-03 01:00:00+00']);
});

test('the command replays its own listing, mended; a line of CSV keeps its reason until then', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  await table.ingest(scratchFile('events.csv', 'ts,n\n2026-03-01,1\n2026-03-01,two\n'));
  const list = async () => JSON.parse((await proteus(['dead-letters', path, '--format', 'ndjson'])).stdout);
  const letter = await list();
  expect(await proteus(['dead-letters', path, '--replay'])).toMatchObject({
    code: 3,
    stderr: 'Stored 0 rows, leaving 1 dead letter.\n',
  });
  expect(await list()).toEqual(letter);

  const file = scratchFile('mended.ndjson', ndjson([{ ...letter, raw: '{"ts":"2026-03-01","n":2}' }]));
  expect((await proteus(['dead-letters', path, '--mend', file])).code).toBe(2);
  expect((await proteus(['dead-letters', path, '--replay', '--mend', file])).code).toBe(0);
  expect((await proteus(['dead-letters', path, '--replay', '--mend', file])).stderr).toContain('Passed over 1 line');
  expect(await values(table, 'SELECT n FROM events ORDER BY n')).toEqual([1n, 2n]);
});

test.for([
  ['CSV', 'ts;city;price\n', (city) => `2026-03-01;${city};1.234,5\n`],
  ['NDJSON', '', (city) => `{"ts":"2026-03-01","city":"${city}","price":1234.5}\n`],
])('%s whose code page shows only late is recovered by a replay with --encoding', async ([, header, line]) => {
  const { table, path } = await newTable({ city: 'string', price: 'float64' });
  const text = header + line('Oslo').repeat(60_000) + line('Z\xfcrich \x80') + line('Malm\xf6');
  expect(await table.ingest(scratchFile('input', Buffer.from(text, 'latin1')))).toMatchObject({ rejected: 2 });
  expect(await table.replayDeadLetters()).toMatchObject({ rows: 0, rejected: 2 });
  expect((await proteus(['dead-letters', path, '--replay', '--encoding', 'windows-1252'])).code).toBe(0);
  expect((await table.query("SELECT city, price FROM events WHERE city <> 'Oslo' ORDER BY 1")).rows).toEqual([
    { city: 'Malmö', price: 1234.5 },
    { city: 'Zürich €', price: 1234.5 },
  ]);
});

test('a replay takes a decimal mark, and a header for CSV whose letters hold none', async () => {
  const { table, path } = await newTable({ price: 'float64' });
  await table.ingest(scratchFile('a.csv', 'ts;price\n2026-03-01;1,250\n'), { keepGoing: true });
  await table.ingest(['2026-03-02|2,5\n'], { format: 'ndjson' });
  expect((await proteus(['dead-letters', path, '--replay', '--decimal-mark', ',', '--header', 'ts|price'])).code).toBe(
    0,
  );
  expect(await values(table, 'SELECT price FROM events ORDER BY ts')).toEqual([1.25, 2.5]);
});
