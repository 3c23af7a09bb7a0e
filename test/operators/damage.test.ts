import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openTable } from '../../app/index.js';
import { checkpointKey, commitKey } from '../../connectors/delta/actions.js';
import { decodeCommit } from '../../connectors/delta/commits.js';
import { closeStore, openSite, openStore } from '../../operators/store.js';
import { Scrubber } from '../../operators/upkeep/scrub.js';
import { dropChecksum } from '../support/delta-log.js';
import { dice } from '../support/random.js';
import { EVENT_COLUMNS, events, filesUnder, newTable, reopen, tally, values } from '../support/tables.js';

const HOUR_MS = 3_600_000;
const DAMAGED = { code: 'TABLE_DAMAGED' };

function flipped(bytes, at, bit = 0) {
  const copy = Buffer.from(bytes);
  copy[at] ^= 1 << bit;
  return copy;
}

async function twoPagesInOneCommit() {
  const made = await newTable(EVENT_COLUMNS, { page: { rows: 2 } });
  await made.table.append(events(4));
  return { ...made, commit: join(made.path, commitKey(1)) };
}

/** A page large enough to be checked column by column. */
async function widePage() {
  const made = await newTable({ ...EVENT_COLUMNS, text: 'string' });
  const { below } = dice(1);
  await made.table.append(events(20_000).map((event) => ({ ...event, text: `${below(1e9)}` })));
  const [file] = filesUnder(made.path, '.parquet');
  return { ...made, file, original: readFileSync(file) };
}

test('no flipped bit and no cut changes what a commit says', async () => {
  const original = readFileSync((await twoPagesInOneCommit()).commit);
  const changes = (bytes) => decodeCommit(bytes).slice(1);
  const right = changes(original);
  const outcomeOf = (bytes) => {
    try {
      return JSON.stringify(changes(bytes)) === JSON.stringify(right) ? 'same' : 'wrong';
    } catch {
      return 'refused';
    }
  };
  const outcomes = [...original.keys()].flatMap((at) => [
    outcomeOf(original.subarray(0, at)),
    ...[0, 1, 2, 3, 4, 5, 6, 7].map((bit) => outcomeOf(flipped(original, at, bit))),
  ]);
  expect([right.length, new Set(outcomes)]).toEqual([2, new Set(['refused', 'same'])]);
});

const renameAdd = (text) => text.replace('{"add"', '{"adf"');
const keepLines = (count) => (text) => `${text.split('\n').slice(0, count).join('\n')}\n`;

test.for([
  ['with a checksum and a misspelt action', true, renameAdd],
  ['with a checksum, cut after a line', true, keepLines(2)],
  ['without a checksum, with a misspelt action', false, renameAdd],
  ['without a checksum, cut after its first line', false, keepLines(1)],
])('a commit %s is an error, and vacuum deletes no page', async ([, hasChecksum, damage]) => {
  const { table, path, commit } = await twoPagesInOneCommit();
  if (!hasChecksum) dropChecksum(path, 1);
  writeFileSync(commit, damage(readFileSync(commit, 'utf8')));
  await expect(openTable(path)).rejects.toMatchObject({ ...DAMAGED, message: expect.stringContaining(commitKey(1)) });
  expect((await table.verify()).problems).toMatchObject([{ path: commitKey(1), isRepairable: false }]);
  await table.vacuum({ graceMs: 0 });
  expect(filesUnder(path, '.parquet')).toHaveLength(2);
});

test('a checkpoint with a flipped bit is passed over, and the commits before it are kept', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  await Promise.all(events(101).map((event) => table.append([event])));
  const file = join(path, checkpointKey(100));
  const [original, { below }] = [readFileSync(file), dice(2)];
  for (let trial = 0; trial < 8; trial++) {
    writeFileSync(file, flipped(original, below(original.length - 1000), below(8)));
    const warnings = [];
    const damaged = await reopen(path, { onWarning: (message) => warnings.push(message) });
    expect(await tally(damaged)).toEqual({ count: 101, distinct: 101 });
    expect(warnings).toEqual([expect.stringMatching(/Checkpoint 100 .* checksum/)]);
    expect((await damaged.vacuum({ graceMs: 0 })).deleted).toEqual([]);
  }
});

test('a flipped bit anywhere in a page gives a scan the right answer or an error', async () => {
  const { table, path, file, original } = await widePage();
  const statements = ['SELECT sum(id) FROM events WHERE n > 5', 'SELECT sum(hash(events)) FROM events'];
  const right = await Promise.all(statements.map((sql) => values(table, sql)));
  const { below } = dice(3);
  const refusals = [0, 0];
  for (let trial = 0; trial < 30; trial++) {
    // A third of the flips are in the last bytes, which describe the rest.
    const at = trial % 3 === 0 ? original.length - 1 - below(1500) : below(original.length);
    writeFileSync(file, flipped(original, at, below(8)));
    const damaged = await openTable(path);
    for (const [which, sql] of statements.entries()) {
      const answer = await values(damaged, sql).catch((error) => error);
      if (answer instanceof Error) refusals[which]++;
      expect(answer).toMatchObject(answer instanceof Error ? DAMAGED : right[which]);
    }
    await damaged.close();
  }
  // The first statement is not held up by damage in the columns that it does not read.
  expect([refusals[0] > 0, refusals[0] < refusals[1]]).toEqual([true, true]);
});

test('a page that passed is checked again after an hour', async () => {
  const { table, file, original } = await widePage();
  const sql = 'SELECT max(ts) FROM events WHERE n % 2 = 0';
  await table.query(sql);
  writeFileSync(file, flipped(original, 40));
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + HOUR_MS });
  onTestFinished(() => vi.useRealTimers());
  await expect(table.query(sql)).rejects.toThrow('fails its checksum');
});

test('upkeep finds each damaged page once in a week', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { page: { rows: 1 } });
  await table.append(events(30));
  const damaged = filesUnder(path, '.parquet').slice(0, 20);
  for (const file of damaged) writeFileSync(file, flipped(readFileSync(file), 30));
  const store = await openStore(await openSite(path));
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers() && closeStore(store));

  const [scrubber, startMs, found] = [new Scrubber(store), Date.now(), []];
  for (const hour of [0, 0, 1, 2, 50, 51, 167]) {
    vi.setSystemTime(startMs + hour * HOUR_MS);
    await scrubber.round(async () => {}).catch(({ message }) => found.push(...message.match(/\S+\.parquet/g)));
  }
  expect(found.map((key) => join(path, key)).sort()).toEqual(damaged.sort());
});
