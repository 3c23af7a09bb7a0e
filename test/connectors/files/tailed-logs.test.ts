import { PassThrough } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { dice } from '../../support/random.js';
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
  values,
} from '../../support/tables.js';

const once = (count) => ({ count, distinct: count });
const csv = (rows) => `id,ts,n\n${rows.map(({ n }) => `1,2026-03-01,${n}\n`).join('')}`;
const OLDER_COPY = { code: 'OLDER_COPY' };

async function newLog(options = {}) {
  const { table, path } = await newTable({ ...EVENT_COLUMNS, note: 'string' }, options);
  return {
    table,
    path,
    pipe: (text) => table.ingest(typeof text === 'string' ? text.match(/.{1,4000}/gs) : [text], { source: 'app' }),
    file: (text, more = {}) => table.ingest(scratchFile('app.log', text), more),
  };
}

test.for([1, 2, 17, 100, 498, 499])('a pipe that differs from the stored one in record %i is refused', async (at) => {
  const { table, pipe } = await newLog();
  await pipe(ndjson(events(500, 1000)));
  for (const count of [at + 1, 500, 600]) {
    const rows = events(count, 1000).map((event, each) => (each === at ? { ...event, n: 9999 } : event));
    await expect(pipe(ndjson(rows))).rejects.toThrow('The pipe "app"');
  }
  expect(await pipe(ndjson(events(600, 1000)))).toMatchObject({ rows: 100, skipped: 500 });
  expect(await tally(table)).toEqual(once(600));
});

test.for([0, 1, 2, 3, 4, 5, 6, 7])(
  'a growing log, piped and copied in any order, is stored once (seed %i)',
  async (seed) => {
    const { below } = dice(seed + 1);
    const { table, pipe, file } = await newLog();
    const textOf = (count) => (seed % 2 ? csv : ndjson)(events(count));
    let count = 0;
    for (let step = 0; step < 10; step++) {
      count += 1 + below(seed < 4 ? 3 : 9000);
      const send = () => [pipe, file][below(2)];
      await send()(below(3) ? textOf(count) : gzipSync(textOf(count)));
      await send()(textOf(1 + below(count))).catch(({ message }) =>
        expect(message).toMatch(/Nothing (of it )?was stored/),
      );
      expect(await tally(table)).toEqual(once(count));
    }
  },
);

test('neither file of a rotation that tail followed is stored again, but the next one is', async () => {
  const { table, pipe, file } = await newLog();
  await pipe(ndjson(events(300)));
  await expect(file(ndjson(events(200)))).rejects.toMatchObject(OLDER_COPY);
  await expect(file(ndjson(events(150, 200)))).rejects.toThrow('at line 100, the last record stored from the pipe');
  // With copytruncate, the copy can hold lines that tail never saw.
  await expect(file(ndjson([...events(200), ...events(200, 1000)]))).rejects.toMatchObject(OLDER_COPY);
  expect(await file(ndjson(events(50, 300)))).toMatchObject({ rows: 50 });
  expect(await tally(table)).toEqual(once(350));
});

test('inputs that share only their first record are all stored', async () => {
  const { table, pipe, file } = await newLog();
  await file(ndjson(events(5)));
  await pipe(ndjson([...events(1), ...events(4, 10)]));
  await file(ndjson([...events(1), ...events(9, 20)]));
  expect(await tally(table)).toEqual({ count: 20, distinct: 18 });
});

test('a pipe that is still running is stopped once a copy of its log has got ahead', async () => {
  const { table, path, file } = await newLog({ page: { ageMs: 50 } });
  const stream = new PassThrough();
  const running = (await reopen(path)).ingest(stream, { source: 'app' });
  stream.write(ndjson(events(5)));
  await until(async () => (await tally(table)).count === 5, 'the first commit');
  expect(await file(ndjson(events(8)))).toMatchObject({ rows: 3, skipped: 5 });
  stream.end(ndjson(events(3, 5)));
  await expect(running).rejects.toMatchObject({ code: 'POSITION_CONFLICT' });
  expect(await tally(table)).toEqual(once(8));
});

const PAIRS = [
  ['file', 'file'],
  ['pipe', 'pipe'],
  ['pipe', 'file'],
  ['file', 'pipe'],
];

test.for(PAIRS)('a line of CSV that is cut in a %s and whole in a %s gives one row', async ([first, second]) => {
  const start = csv(events(3));
  const whole = `${start}1,2026-03-01,789\n1,2026-03-01,4\n`;
  for (const [truncated, stored, letter] of [
    ['1,2026-0', 789n, '1,2026-0'],
    ['1,2026-03-01,7', 7n, '1,2026-03-01,789'],
  ]) {
    const log = await newLog();
    await log[first](start + truncated);
    await log[second](whole);
    await log[first](whole);
    await log.table.replayDeadLetters();
    expect(await values(log.table, 'SELECT n FROM events ORDER BY n')).toEqual([0n, 1n, 2n, 4n, stored]);
    expect((await collect(log.table.deadLetters())).map(({ raw }) => String(raw))).toEqual([letter]);
  }
});

test.for(['file', 'pipe'])('a %s that is cut again and again in one value gives one row', async (kind) => {
  const log = await newLog();
  for (const end of ['7', '78', '789', '789\n']) await log[kind](`${csv(events(3))}1,2026-03-01,${end}`);
  expect(await tally(log.table)).toEqual(once(4));
});

test('a log that is cut anywhere, and piped or copied in any order, gives each record once', async () => {
  const text = ndjson(events(6));
  for (let seed = 1; seed <= 12; seed++) {
    const { below } = dice(seed);
    const log = await newLog();
    const send = (end) =>
      log[below(2) ? 'pipe' : 'file'](text.slice(0, end)).catch(({ message }) =>
        expect(message).toMatch(/Nothing (of it )?was stored/),
      );
    for (let end = 0; end < text.length; ) {
      end += 1 + below(50);
      await send(end);
      if (below(3) === 0) await send(1 + below(end));
    }
    expect({ seed, ...(await tally(log.table)) }).toEqual({ seed, ...once(6) });
  }
});

test('a file that grows reads quotes as it did at first, so that its records keep their numbers', async () => {
  const { table, file } = await newLog();
  const text = (...notes) => `ts,n,note\n${notes.map((note, n) => `2026-03-01,${n},${note}\n`).join('')}`;
  await file(text('"a', 'b', 'c"', 'd'), { strictQuotes: true });
  await file(text('"a', 'b', 'c"', 'd', 'e'));
  expect(await values(table, 'SELECT n FROM events ORDER BY n')).toEqual([0n, 3n, 4n]);
});

test('a file is refused if a quote that seemed stray turns out to open a field', async () => {
  const { file } = await newLog();
  const start = 'ts,n,note\n2026-03-01,1,"see\n2026-03-01,2,x\n';
  await file(start);
  await expect(file(`${start}for more"\n2026-03-01,3,y\n2026-03-01,4,z\n`)).rejects.toThrow('seemed stray');
});
