import { appendFileSync, copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { proteus, startProteus } from '../support/command.js';
import { dice } from '../support/random.js';
import {
  collect,
  EVENT_COLUMNS,
  events,
  ndjson,
  newTable,
  reopen,
  scratchFile,
  tally,
  until,
} from '../support/tables.js';

const once = (count) => ({ count, distinct: count });

test('a file is known by its content, not its name', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  const path = scratchFile('a.ndjson', ndjson(events(10)));
  await table.ingest(path);
  copyFileSync(path, `${path}.copy`);
  expect(await table.ingest(`${path}.copy`)).toMatchObject({ rows: 0, skipped: 10 });

  writeFileSync(path, ndjson([...events(1), ...events(9, 10)]));
  expect(await table.ingest(path)).toMatchObject({ rows: 10, skipped: 0 });
  expect(await table.ingest(path, { force: true })).toMatchObject({ rows: 10, skipped: 0 });
  expect(await table.ingest(path)).toMatchObject({ rows: 0, skipped: 10 });
  expect(await tally(table)).toEqual({ count: 30, distinct: 19 });
});

test('a file that has grown adds only its new records, even if it was caught in the middle of one', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  const text = ndjson(events(30));
  const path = scratchFile('log.ndjson', '');
  let written = 0;
  for (const end of [text.indexOf('\n', 200) + 1, text.indexOf('\n', 400), text.indexOf('\n', 600) - 9, text.length]) {
    appendFileSync(path, text.slice(written, end));
    written = end;
    await table.ingest(path);
  }
  expect(await tally(table)).toEqual(once(30));
});

const object = (n) => ({ ts: '2026-03-01', n, id: n });
const GROWING = {
  'indented NDJSON': Buffer.from([0, 1, 2].map((n) => ` ${JSON.stringify(object(n))} \r\n`).join('')),
  'pretty objects': Buffer.from([0, 1, 2].map((n) => JSON.stringify(object(n), null, 1)).join('\n')),
  'quoted CSV with line breaks': Buffer.from(
    `id,n,ts,note\n${[0, 1, 2].map((n) => `,"${n}",2026-03-01,"a\nb"\n`).join('')}`,
  ),
  'UTF-16': Buffer.from(`\ufeff${ndjson([0, 1, 2].map(object))}`, 'utf16le'),
};

test.for(Object.keys(GROWING))(
  '%s that is read after every few bytes as it grows gives each record once',
  async (name) => {
    const { table } = await newTable({ ...EVENT_COLUMNS, note: 'string' });
    const bytes = GROWING[name];
    const path = scratchFile('log', '');
    for (let end = 20; end < bytes.length + 2; end += 2) {
      writeFileSync(path, bytes.subarray(0, end));
      // A CSV row that is cut just before its last field is a valid one, which is a stated limit.
      if (!bytes.toString('latin1', 0, end).endsWith('01,')) await table.ingest(path);
    }
    expect(await tally(table)).toEqual(once(3));
  },
);

test('a log that is rotated into a gzip adds only what it gained since it was read', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  await table.ingest(scratchFile('app.log', ndjson(events(5))));
  expect(await table.ingest(scratchFile('app.log.gz', gzipSync(ndjson(events(8)))))).toMatchObject({
    rows: 3,
    skipped: 5,
  });
  expect(await table.ingest(scratchFile('app.log', ndjson(events(8))))).toMatchObject({ rows: 0 });
});

test('a JSON array that was cut short is taken up again once it is whole', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  const text = JSON.stringify(events(20));
  for (const cut of [text.indexOf('},', 200) + 2, text.indexOf('},', 500) - 8]) {
    await expect(table.ingest(scratchFile('a.json', text.slice(0, cut)))).rejects.toThrow('ends inside its JSON array');
  }
  await table.ingest(scratchFile('a.json', text));
  expect(await tally(table)).toEqual(once(20));
});

const OLDER_COPY = { code: 'OLDER_COPY', message: expect.stringContaining('older or cut copy') };

test.for(Object.keys(GROWING))('%s that is cut anywhere after the whole was stored doubles no row', async (name) => {
  const { table } = await newTable({ ...EVENT_COLUMNS, note: 'string' });
  const bytes = GROWING[name];
  await table.ingest(scratchFile('log', bytes));
  const codes = new Set();
  for (let end = bytes.length - 2; end > bytes.length / 2; end -= 2)
    await table.ingest(scratchFile('older', bytes.subarray(0, end))).catch(({ code }) => codes.add(code));
  expect([...codes]).toEqual(['OLDER_COPY']);
  expect(await tally(table)).toEqual(once(3));
});

test('an older copy is refused even if it has grown from a known file, until it is forced', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  const ingest = (count, options) => table.ingest(scratchFile('a.gz', gzipSync(ndjson(events(count)))), options);
  await ingest(100);
  await ingest(50_000);
  for (const count of [1, 99, 101, 32_768, 49_999]) await expect(ingest(count)).rejects.toMatchObject(OLDER_COPY);
  expect(await ingest(100)).toMatchObject({ rows: 0, skipped: 100 });
  expect(await tally(table)).toEqual(once(50_000));
  expect(await ingest(99, { force: true })).toMatchObject({ rows: 99 });
});

test('a shorter file that shares only a header, or a few records, with a stored one is new', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  const csv = (...numbers) =>
    `${'A long title\n'.repeat(9)}ts,n,id\n${numbers.map((n) => `2026-03-01,${n},1\n`).join('')}`;
  await table.ingest(scratchFile('a.csv', csv(1, 2, 3, 4, 5, 6)));
  expect(await table.ingest(scratchFile('b.csv', csv(7)))).toMatchObject({ rows: 1 });
  expect(await table.ingest(scratchFile('c.csv', csv(1, 2, 8, 9)))).toMatchObject({ rows: 4 });
  await table.ingest(scratchFile('a.json', JSON.stringify(events(9))));
  const sharingFirst = JSON.stringify([...events(1), ...events(1, 77)]);
  expect(await table.ingest(scratchFile('b.json', sharingFirst))).toMatchObject({ rows: 2 });
});

test('a whole CSV row that starts with a brace is not taken for a truncated record', async () => {
  const { table } = await newTable({ ...EVENT_COLUMNS, guid: 'string' });
  const csv = (...numbers) => `guid,ts,n,id\n${numbers.map((n) => `{0A-${n}},2026-03-01,${n},1\n`).join('')}`;
  await table.ingest(scratchFile('a.csv', csv(1, 2, 3)));
  expect(await table.ingest(scratchFile('b.csv', csv(1, 7)))).toMatchObject({ rows: 2 });
  await expect(table.ingest(scratchFile('c.csv', csv(1, 2)))).rejects.toMatchObject(OLDER_COPY);
});

test('a file and its older copy that start together store each record once', async () => {
  for (const counts of [
    [3000, 2],
    [2, 3000],
    [3000, 2000],
  ]) {
    const { table, path } = await newTable(EVENT_COLUMNS);
    const writers = [table, await reopen(path)];
    await Promise.allSettled(counts.map((count, at) => writers[at].ingest(scratchFile('a', ndjson(events(count))))));
    expect(await tally(table)).toEqual(once(3000));
  }
});

test('the command goes on past an older copy, and then fails', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  const files = [events(9), events(5), events(3, 9)].map((rows, at) => scratchFile(`${at}.ndjson`, ndjson(rows)));
  const { code, stderr } = await proteus(['ingest', path, ...files]);
  expect(stderr).toContain('1.ndjson starts with the same records as a longer file');
  expect(code).toBe(1);
  expect(await tally(table)).toEqual(once(12));
});

test('a named stream skips the records that it gave before', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  for (const count of [5, 3, 8]) await table.ingest([ndjson(events(count))], { source: 'export' });
  expect(await tally(table)).toEqual(once(8));
});

test('a named stream whose sender died in the middle of a line loses no record', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  const lines = ndjson(events(40)).split(/(?<=\n)/);
  const cut = (count) => [...lines.slice(0, count), lines[count].slice(0, 9)];
  for (const pieces of [cut(0), cut(5), cut(5), cut(2), lines.slice(0, 9), cut(20), lines, lines])
    await table.ingest(pieces, { source: 'export' });
  expect(await tally(table)).toEqual(once(40));
  expect(await collect(table.deadLetters())).toHaveLength(3);
});

test('a whole last record of a named stream is not stored again when it is spelt longer', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  for (const last of ['2026-03-01,2', '2026-03-01 00:00:00,2\n2026-03-01,3'])
    await table.ingest([`ts,n\n2026-03-01,1\n${last}\n`], { source: 'export' });
  expect(await tally(table)).toEqual(once(3));
});

test('a named stream that starts with another record is refused, until it is forced', async () => {
  const { table } = await newTable(EVENT_COLUMNS);
  const ingest = (rows, force) => table.ingest([ndjson(rows)], { source: 'log', force });
  await ingest(events(5));
  await expect(ingest(events(8, 5))).rejects.toThrow('"log" starts with another record');
  await ingest(events(8, 5), true);
  expect(await ingest(events(9, 5))).toMatchObject({ rows: 1, skipped: 8 });
  expect(await tally(table)).toEqual(once(14));
});

test('writers racing on one file, and on the same file as it grows, store each record once', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { page: { rows: 500 } });
  const input = scratchFile('log.ndjson', ndjson(events(3000)));
  const others = await Promise.all([reopen(path), reopen(path)]);
  const runs = [table.ingest(input), others[0].ingest(input)];
  await sleep(20);
  appendFileSync(input, ndjson(events(1000, 3000)));
  const results = await Promise.all([...runs, others[1].ingest(input)]);
  expect(results.reduce((sum, { rows }) => sum + rows, 0)).toBe(4000);
  expect(await tally(table)).toEqual(once(4000));
});

test('an ingest that is killed again and again stores every row and every dead letter once', async () => {
  // With all rows in one bucket, any full page can be followed by a commit.
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']], page: { rows: 100, bucket: 'year' } });
  const rows = events(120_000).map((event) => (event.n % 500 === 0 ? { ...event, id: 'bad' } : event));
  const input = scratchFile('events.ndjson', ndjson(rows));
  const commitCount = () => readdirSync(join(path, '_delta_log')).length;
  const { below } = dice(1);

  const counts = [];
  for (let kill = 0; kill < 3; kill++) {
    const before = commitCount();
    const { child, finished } = startProteus(['ingest', path, input]);
    await until(() => commitCount() > before || child.exitCode !== null, 'a commit');
    // The first kill comes at once, so that a late timer cannot let the ingest finish.
    if (kill > 0) await sleep(below(300));
    child.kill('SIGKILL');
    await finished;
    counts.push((await tally(table)).count);
  }
  expect(counts[0]).toBeGreaterThan(0);
  expect(counts[0]).toBeLessThan(119_760);

  await proteus(['ingest', path, input]);
  expect(await tally(table)).toEqual(once(119_760));
  const positions = (await collect(table.deadLetters())).map(({ position }) => position);
  expect(positions).toEqual(Array.from({ length: 240 }, (_, at) => `line ${500 * at + 1}`));
}, 600_000);

test('several processes write one table while another reads whole commits only', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']], page: { rows: 20 } });
  const filesOf = (writer) =>
    Array.from({ length: 8 }, (_, at) => scratchFile('part.ndjson', ndjson(events(50, (writer * 8 + at) * 50))));
  let isDone = false;
  const writers = Promise.all([0, 1, 2].map((writer) => proteus(['ingest', path, ...filesOf(writer)]))).finally(() => {
    isDone = true;
  });
  for (let last = 0; !isDone; await sleep(30)) {
    const { count, distinct } = await tally(table);
    expect({ isWhole: count % 50 === 0, isGrowing: count >= last, distinct }).toEqual({
      isWhole: true,
      isGrowing: true,
      distinct: count,
    });
    last = count;
  }
  expect((await writers).map(({ code }) => code)).toEqual([0, 0, 0]);
  expect(await tally(table)).toEqual(once(1200));
});

test('an append whose input fails stores nothing', async () => {
  const { table } = await newTable(EVENT_COLUMNS, { page: { rows: 5000 } });
  async function* failing() {
    yield* events(40_000);
    throw new Error('the producer failed');
  }
  await expect(table.append(failing())).rejects.toThrow('the producer failed');
  expect(await tally(table)).toEqual(once(0));
});
