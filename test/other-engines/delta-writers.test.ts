/** Another engine changes one of our tables. It is delta-rs wherever that can do the thing. */
import { copyFileSync, existsSync, mkdirSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { createTable } from '../../app/index.js';
import { checkpointKey, commitKey } from '../../connectors/delta/actions.js';
import { actionsOf, commitAsOther, newestVersion } from '../support/delta-log.js';
import { edgeTable } from '../support/every-type.js';
import { write } from '../support/lakes.js';
import { PYTHON } from '../support/python.js';
import {
  collect,
  EVENT_COLUMNS,
  events,
  filesUnder,
  ndjson,
  newTable,
  reopen,
  scratchFolder,
  tally,
} from '../support/tables.js';
import { CLEAN_LOG, deltaRs, fileOf, numbers, once, setProperties } from './delta-rs.js';

const DAY_MS = 86_400_000;
const UUID_PAGE = '2026-03-01/11111111-2222-4333-8444-555555555555.parquet';

describe.skipIf(!PYTHON)('their log clean-up', () => {
  test.for(['with', 'without'])('leaves no open handle stale, %s _last_checkpoint', async (hint) => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    await table.append(events(1));
    const [reader, writer, cleaner] = [await reopen(path), await reopen(path), await reopen(path)];
    for (const first of [1, 2]) await table.append(events(1, first));
    await deltaRs(path, CLEAN_LOG);
    expect(existsSync(join(path, commitKey(2)))).toBe(false);
    if (hint === 'without') rmSync(join(path, '_delta_log/_last_checkpoint'));

    expect(await tally(reader)).toEqual(once(3));
    await cleaner.vacuum({ graceMs: 0 });
    await writer.append(events(1, 3));
    expect(await tally(await reopen(path))).toEqual(once(4));
    expect(await deltaRs(path, 'result = table.to_pyarrow_table().num_rows')).toBe(4);
    expect((await table.verify()).problems).toEqual([]);
  });

  test('is noticed when it has freed our next number but not yet our last', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    const stale = await reopen(path);
    for (const first of [0, 1]) await table.append(events(1, first));
    await deltaRs(path, 'table.create_checkpoint()');
    rmSync(join(path, commitKey(1)));
    await stale.append(events(1, 2));
    expect(await tally(await reopen(path))).toEqual(once(3));
  });
});

test('a table that is made anew under an open handle is not written to', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  for (const first of [0, 1]) await table.append(events(1, first));
  rmSync(path, { recursive: true });
  await (await createTable(path, table.definition)).close();
  await expect(table.append(events(1))).rejects.toThrow('open it again');
  expect(newestVersion(path)).toBe(0);
});

describe.skipIf(!PYTHON)('their files', () => {
  test('give every value of every type, before and after compaction adopts them', async () => {
    const { table, path } = await edgeTable();
    const everything = async () => (await table.query('FROM events ORDER BY n', { timeZone: 'Asia/Tokyo' })).rows;
    const before = await everything();
    await deltaRs(path, 'table.optimize.compact()');
    expect([(await table.inspect()).pages, await everything()]).toEqual([1, before]);
    expect((await table.compact()).pagesMerged).toBeGreaterThan(0);
    expect([await everything(), (await table.verify()).problems]).toEqual([before, []]);
    expect((await table.explain('FROM events WHERE n = 1000000')).pagesAfterMinMax).toBe(0);
  });

  test('keep their NaN rows after a DELETE, beside pages of ours', async () => {
    const { table, path } = await newTable({ ...EVENT_COLUMNS, x: 'float64' });
    await table.append(events(4).map((event) => ({ ...event, x: [1, Number.NaN, 2, -0][event.n] })));
    await deltaRs(path, "table.delete('n = 2')");
    await table.append([{ ...events(1, 4)[0], x: 500, late: 'yes' }]);
    for (const step of [() => {}, () => table.compact()]) {
      await step();
      expect(await numbers(table, 'x > 100')).toEqual([1, 4]);
      expect(await numbers(table, "x = 'NaN'")).toEqual([1]);
      expect(await numbers(table, 'x = 0 AND late IS NULL')).toEqual([3]);
    }
  });

  /** As Spark writes them: INT96 times, in the table's own folder, with no statistics. */
  async function addInt96File(path, name, code) {
    const size = await write(
      path,
      `${code}\nput(given['name'], rows, use_deprecated_int96_timestamps=True, store_schema=False)
result = os.path.getsize(f"{path}/{given['name']}")`,
      { name },
    );
    commitAsOther(path, { add: { path: name, partitionValues: {}, size, modificationTime: 0, dataChange: true } });
  }

  test('keep their INT96 times in any zone, also in filters and after adoption', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS, { timeZone: 'America/Lima', indexes: [['ts'], ['id']] });
    await addInt96File(path, 'part-0.parquet', 'rows = page(0)');
    for (const step of [() => {}, () => table.rebuild({ all: true }), () => table.compact()]) {
      await step();
      for (const timeZone of ['Asia/Tokyo', undefined])
        expect(await numbers(table, "ts = TIMESTAMPTZ '2026-03-01 00:00:07.000999Z'", { timeZone })).toEqual([7]);
    }
    expect((await table.explain('FROM events WHERE id = 1500')).pagesScanned).toBe(0);
    expect((await table.verify()).problems).toEqual([]);
  });

  test('fall under retention, but for rows that have no time', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS, { retentionMs: 30 * DAY_MS });
    await table.append([400, 40, 1].map((days, n) => ({ n, ts: new Date(Date.now() - days * DAY_MS) })));
    await deltaRs(
      path,
      `write_deltalake(table, pa.table({'ts': pa.array([None], pa.timestamp('us', 'UTC')), 'n': [3], 'id': [0]}), mode='append')
DeltaTable(path).optimize.compact()`,
    );
    await table.vacuum();
    expect(await numbers(table)).toEqual([2, 3]);
  });

  test('stay as they are, with one warning, if a page cannot hold their times', async () => {
    const warnings = [];
    const { table, path } = await newTable(EVENT_COLUMNS, {}, { onWarning: (message) => warnings.push(message) });
    await deltaRs(
      path,
      "write_deltalake(table, pa.table({'ts': pa.array([3 * 10**17], pa.timestamp('us', 'UTC')), 'n': [0], 'id': [0]}), mode='append')",
    );
    for (const first of [1, 2]) await table.append(events(1, first));
    expect([(await table.compact()).pagesMerged, (await table.compact()).pagesMerged]).toEqual([2, 0]);
    expect(warnings).toEqual([expect.stringContaining('outside the years 1 to 9999')]);
    expect(await numbers(table, 'year(ts) > 9999')).toEqual([0]);
  });
});

describe('vacuum', () => {
  test.skipIf(!PYTHON)("deletes our own uncommitted pages, and no one else's file of such a name", async () => {
    const [{ table, path }, other] = [await newTable(EVENT_COLUMNS), await newTable(EVENT_COLUMNS)];
    for (const each of [table, other.table]) await each.append(events(1));
    const named = (digit) => join(path, UUID_PAGE.replace('1111', digit.repeat(4)));
    const [released] = filesUnder('test/fixtures/blocks-1', '.parquet');
    copyFileSync(filesUnder(path, '.parquet')[0], named('1'));
    copyFileSync(released, named('2'));
    copyFileSync(released, named('3'));
    utimesSync(named('3'), 1, 1);
    copyFileSync(filesUnder(other.path, '.parquet')[0], named('4'));
    await write(path, "pq.write_table(page(0), given['file'])", { file: named('5') });

    const { deleted } = await table.vacuum({ graceMs: 0 });
    expect(deleted.map((file) => join(path, file.path)).sort()).toEqual([named('1'), named('2')]);
  });

  test.for([
    ['a file URL', (file) => pathToFileURL(file).href],
    ["Hadoop's file URL", (file) => pathToFileURL(file).href.replace('file://', 'file:')],
    ['an absolute path', (file) => pathToFileURL(file).pathname],
    ['a path with dots', () => `./2026-03-02/../${UUID_PAGE}`],
  ])('keeps a page that was added by %s, until it is merged', async ([, spell]) => {
    const folder = join(scratchFolder(), 'real folder');
    mkdirSync(folder);
    const path = join(scratchFolder(), 'link');
    symlinkSync(folder, path);
    await (await createTable(path, { time: 'ts', columns: { ts: 'timestamp', ...EVENT_COLUMNS } })).close();
    const table = await reopen(path);
    await table.append(events(1));
    const { add } = actionsOf(path, 1).find((action) => action.add);
    copyFileSync(join(path, add.path), join(path, UUID_PAGE));
    const uri = spell(join(folder, UUID_PAGE));
    commitAsOther(path, { add: { ...add, path: uri } });

    expect([(await table.vacuum({ graceMs: 0 })).deleted, await numbers(table)]).toEqual([[], [0, 0]]);
    await table.compact();
    expect(actionsOf(path, 3).flatMap(({ remove }) => remove?.path ?? [])).toEqual([add.path, uri]);
    expect([(await table.vacuum({ graceMs: 0 })).deleted.length, await numbers(table)]).toEqual([2, [0, 0]]);
  });

  test('keeps a page that the log names through a mount that we do not have', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS, {}, { onWarning() {} });
    await table.append(events(1));
    const { add } = actionsOf(path, 1).find((action) => action.add);
    copyFileSync(join(path, add.path), join(path, UUID_PAGE));
    commitAsOther(path, { add: { ...add, path: `file:///mnt/elsewhere/${UUID_PAGE}` } });
    expect((await table.vacuum({ graceMs: 0 })).deleted).toEqual([]);
    await expect(tally(table)).rejects.toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringMatching(/inside the table's folder/),
    });
  });
});

describe.skipIf(!PYTHON)('positions', () => {
  test('outlive delta.setTransactionRetentionDuration, also those that a release stored', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    commitAsOther(path, { txn: { appId: 'proteus/stream/old', version: 7 } }, { txn: { appId: 'theirs', version: 1 } });
    const input = fileOf(events(3));
    await table.ingest(input);
    await setProperties(path, { 'delta.setTransactionRetentionDuration': 'interval 0 seconds' });
    const txns = await deltaRs(
      path,
      `table.create_checkpoint()
result = [txn for txn in pq.read_table(f"{path}/{given['key']}")['txn'].to_pylist() if txn]`,
      { key: checkpointKey(newestVersion(path)) },
    );
    // Spark keeps exactly those whose lastUpdated is after its limit.
    const keptBySpark = txns.filter(({ lastUpdated }) => lastUpdated > Date.now());
    expect(keptBySpark).toEqual(txns.filter(({ appId }) => appId !== 'theirs'));
    expect(keptBySpark).toContainEqual(expect.objectContaining({ appId: 'proteus/stream/old', version: 7 }));
    expect(await (await reopen(path)).ingest(input)).toMatchObject({ rows: 0, skipped: 3 });
  });

  test.for([
    ['a version', 'table.restore(given["version"])'],
    ['a version, with a checkpoint after it', 'table.restore(given["version"])\ntable.create_checkpoint()'],
    ['a time', 'table.restore(datetime.fromtimestamp(given["ms"] / 1000, timezone.utc))'],
    [
      'a version that followed a RESTORE',
      'table.restore(given["version"])\nv = table.version()\ntable.restore(v - 1)\ntable.restore(v)',
    ],
  ])('go back with a RESTORE to %s', async ([, code]) => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    const inputs = [fileOf(events(3)), fileOf([...events(2, 3).map((event) => ({ ...event, late: 1 })), 'bad'])];
    const pipe = (count) => [ndjson(events(count, 10))];
    await table.ingest(inputs[0]);
    await table.ingest(pipe(2), { source: 'app' });
    const version = newestVersion(path);
    // delta-rs finds a time by the files' own.
    for (let each = 0; each <= version; each++) utimesSync(join(path, commitKey(each)), 1000 + each, 1000 + each);
    await table.ingest(inputs[1]);
    await table.ingest(pipe(4), { source: 'app' });
    await deltaRs(path, code, { version, ms: 1e7 });

    const fresh = await reopen(path);
    for (const each of [table, fresh])
      expect([await numbers(each), await collect(each.deadLetters())]).toEqual([[0, 1, 2, 10, 11], []]);
    expect(await fresh.ingest(inputs[0])).toMatchObject({ rows: 0, skipped: 3 });
    expect(await fresh.ingest(inputs[1])).toMatchObject({ rows: 2, rejected: 1 });
    expect(await table.ingest(pipe(4), { source: 'app' })).toMatchObject({ rows: 2, skipped: 2 });
    const last = await reopen(path);
    expect(await last.ingest(inputs[1])).toMatchObject({ rows: 0 });
    expect([await tally(last), (await last.verify()).problems]).toEqual([once(9), []]);
  });

  test('stay after a DELETE, so that erased rows do not come back', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    const input = fileOf(events(3));
    await table.ingest(input);
    await deltaRs(path, 'table.delete()');
    expect([(await table.ingest(input)).rows, await numbers(table)]).toEqual([0, []]);
  });

  test('that cannot go back, because the log was cleaned, give a warning', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    for (const first of [0, 1]) await table.ingest(fileOf(events(1, first)));
    await deltaRs(path, 'table.restore(1)\ntable.create_checkpoint()');
    for (const version of [0, 1, 2]) rmSync(join(path, commitKey(version)));
    const warnings = [];
    await reopen(path, { onWarning: (message) => warnings.push(message) });
    expect(warnings).toEqual([expect.stringContaining('is a RESTORE')]);
  });
});
