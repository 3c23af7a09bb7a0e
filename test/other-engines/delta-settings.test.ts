/** Another engine changes the properties, the protocol or the checkpoints of one of our tables. */
import { copyFileSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openTable } from '../../app/index.js';
import { checkpointKey, commitKey } from '../../connectors/delta/actions.js';
import { commitAsOther, newestMetaData } from '../support/delta-log.js';
import { PYTHON } from '../support/python.js';
import { EVENT_COLUMNS, events, filesUnder, newTable, reopen, tally } from '../support/tables.js';
import { deltaRs, fileOf, once, setProperties } from './delta-rs.js';

describe.skipIf(!PYTHON)('their settings', () => {
  test('delta.appendOnly stops retention, but not ingest or compaction', async () => {
    const warnings = [];
    const options = { onWarning: (message) => warnings.push(message) };
    const { table, path } = await newTable(EVENT_COLUMNS, { retentionMs: 1 }, options);
    await setProperties(path, { 'delta.appendOnly': 'true' });
    for (const first of [0, 1]) await table.append([{ n: first, ts: '2001-01-01' }]);
    expect((await table.compact()).pagesMerged).toBe(2);
    expect([(await table.vacuum()).pagesExpired, await tally(table)]).toEqual([0, once(2)]);
    expect(warnings).toEqual([expect.stringContaining('delta.appendOnly')]);
  });

  test.for([
    [{ 'delta.deletedFileRetentionDuration': 'interval 7 days' }, ['log']],
    [{ 'delta.logRetentionDuration': 'interval 2 weeks' }, ['page']],
    [{ 'delta.enableExpiredLogCleanup': 'false' }, ['page']],
    [{ 'delta.logRetentionDuration': 'interval 0 hours' }, ['page', 'log']],
  ])('with %j, vacuum deletes only %j', async ([properties, kinds]) => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    for (const first of [0, 1]) await table.append(events(1, first));
    await table.compact();
    await setProperties(path, properties);
    await deltaRs(path, 'table.create_checkpoint()');
    const { deleted } = await table.vacuum({ graceMs: 0 });
    expect([...new Set(deleted.map(({ kind }) => kind))]).toEqual(kinds);
  });

  test('comments and properties outlive our changes to the table', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    await deltaRs(
      path,
      "table.alter.set_column_metadata('n', {'comment': 'The number'})\ntable.alter.set_table_description('Events')",
    );
    await table.append([{ ...events(1)[0], late: 1 }]);
    await table.alter({ addIndexes: [['id']] });
    expect(
      await deltaRs(
        path,
        'result = [table.metadata().description, [field.metadata for field in table.schema().fields]]',
      ),
    ).toEqual(['Events', [{}, { comment: 'The number' }, {}, {}]]);
  });

  test('a change feed and unused features do not stop us, and our checkpoint keeps the protocol', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    await setProperties(path, { 'delta.enableChangeDataFeed': 'true' });
    await table.append(events(1));
    const writerFeatures = ['appendOnly', 'invariants', 'changeDataFeed', 'generatedColumns'];
    commitAsOther(path, { protocol: { minReaderVersion: 1, minWriterVersion: 7, writerFeatures } });
    await Promise.all(events(98, 1).map((event) => table.append([event])));
    const feed = 'pa.table(table.load_cdf(starting_version=2).read_all()).num_rows';
    expect(await deltaRs(path, `result = ${feed}`)).toBe(99);
    for (let version = 0; version < 100; version++) rmSync(join(path, commitKey(version)));
    expect(await deltaRs(path, 'result = sorted(table.protocol().writer_features)')).toEqual(writerFeatures.toSorted());
  });
});

test.for([
  ['generatedColumns', { minWriterVersion: 4 }, { 'delta.generationExpression': 'id + 1' }],
  ['identityColumns', { minWriterVersion: 6 }, { 'delta.identity.start': 1 }],
  ['rowTracking', { minWriterVersion: 7, writerFeatures: ['appendOnly', 'rowTracking'] }, {}],
])('%s in use stops writes and vacuum by name, but not queries', async ([feature, protocol, metadata]) => {
  const { table, path } = await newTable(EVENT_COLUMNS);
  for (const first of [0, 1]) await table.append(events(1, first));
  await table.compact();
  const metaData = newestMetaData(path);
  const schema = JSON.parse(metaData.schemaString);
  schema.fields[1].metadata = metadata;
  commitAsOther(
    path,
    { protocol: { minReaderVersion: 1, ...protocol } },
    { metaData: { ...metaData, schemaString: JSON.stringify(schema) } },
  );
  await expect(table.append(events(1, 2))).rejects.toThrow(`(${feature})`);
  const files = filesUnder(path, '.parquet');
  await expect(table.vacuum({ graceMs: 0 })).rejects.toThrow(`(${feature})`);
  expect([await tally(table), filesUnder(path, '.parquet')]).toEqual([once(2), files]);
});

describe.skipIf(!PYTHON)('their log', () => {
  test('may pass through a state that we refuse', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS);
    await table.append(events(1));
    await deltaRs(path, "write_deltalake(table, page(1, extra='x'), mode='append', schema_mode='merge')");
    await expect(openTable(path)).rejects.toThrow('changed the columns');
    await expect(tally(table)).rejects.toThrow('changed the columns');
    await deltaRs(path, 'table.restore(1)');
    await table.append(events(1, 1));
    for (const each of [table, await reopen(path)])
      expect([await tally(each), (await each.verify()).problems]).toEqual([once(2), []]);
  });

  test('may start at a checkpoint in several parts, and one that lacks a part is passed over', async () => {
    const { table, path } = await newTable(EVENT_COLUMNS, { page: { rows: 1 } });
    const input = fileOf(events(5));
    await table.ingest(input);
    await deltaRs(
      path,
      `table.create_checkpoint()
whole = f"{path}/{given['key']}"
actions = pq.read_table(whole)
os.remove(whole)
for part in range(3):
    pq.write_table(actions.take(list(range(part, len(actions), 3))), whole.replace('.parquet', f'.{part + 1:010}.{3:010}.parquet'))`,
      { key: checkpointKey(1) },
    );
    rmSync(join(path, commitKey(0)));
    await table.append(events(1, 5));
    const log = dirname(join(path, commitKey(0)));
    const part = readdirSync(log).find((name) => name.includes('checkpoint.0'));
    copyFileSync(join(log, part), join(log, part.replace('1.checkpoint', '2.checkpoint')));

    const reopened = await reopen(path);
    expect([await tally(reopened), (await reopened.verify()).problems]).toEqual([once(6), []]);
    expect((await reopened.explain('FROM events WHERE n = 2')).pagesAfterMinMax).toBe(1);
    expect(await reopened.ingest(input)).toMatchObject({ rows: 0, skipped: 5 });
  });
});
