import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createTable } from '../../../app/index.js';
import { proteus } from '../../support/command.js';
import { find, fingerprint, idOf, index, write } from '../../support/lakes.js';
import { PYTHON } from '../../support/python.js';
import { events, filesUnder, ndjson, reopen, scratchFile, scratchFolder, tally, values } from '../../support/tables.js';

const APPEND = "write_deltalake(path, page(k), mode='append')";
const logFile = (path, version, ending = 'json') =>
  join(path, '_delta_log', `${String(version).padStart(20, '0')}.${ending}`);

async function deltaLake(code = `for k in range(12): ${APPEND}`) {
  const path = join(scratchFolder(), 'their lake');
  await write(path, code);
  return path;
}

describe.skipIf(!PYTHON)('an index on a Delta table that delta-rs writes', () => {
  test('prunes by filters, and nothing that we do touches the table', async () => {
    const path = await deltaLake(
      "for k in range(12): write_deltalake(path, page(k, p=1), mode='append', partition_by=['p'])",
    );
    const before = fingerprint(path);
    expect((await proteus(['query', path, 'FROM events'])).stderr).toContain('Run "proteus index"');
    expect((await proteus(['index', path, '--index', 'nope'])).stderr).toContain('Choose among ts, n, id');
    expect((await proteus(['index', path, '--index', 'ID'])).stderr).toContain('Read 12 of 12 files');
    expect((await proteus(['index', path])).stderr).toMatch(/Read 0 of 12 files.*Filters on \(id\)/s);
    const queried = await proteus(['query', path, `SELECT n FROM events WHERE id = ${idOf(1234)}`, '--stats']);
    expect([queried.stdout, queried.stderr]).toEqual([
      expect.stringContaining('1234'),
      expect.stringContaining('12 after min/max, 1 scanned'),
    ]);

    const table = await reopen(path);
    expect(await table.inspect()).toMatchObject({ rows: 2400, version: 11, indexes: [{ filters: 12 }] });
    expect(await table.rebuild({ all: true })).toEqual({ filtersTotal: 12, filtersRebuilt: 12 });
    expect(await find(table, `id = ${idOf(1234)}`)).toEqual({ found: [1234], scanned: 1 });
    const writes = [
      () => table.append(events(3)),
      () => table.append([{ ...events(1)[0], added: 1 }]),
      () => table.append([{ ts: 'never' }]),
      () => table.ingest(scratchFile('a.ndjson', ndjson(events(3)))),
      () => table.compact(),
      () => table.vacuum({ graceMs: 0 }),
      () => table.alter({ retentionMs: 1000 }),
      () => table.verify({ repair: true }),
      () => createTable(path, { time: 'ts', columns: { ts: 'timestamp' } }),
    ];
    for (const attempt of writes) await expect(attempt()).rejects.toThrow('is an indexed lake');
    await table.close();
    expect(fingerprint(path)).toEqual(before);
  });

  test('follows appends, deletes, new columns, compaction, checkpoints and vacuum, with no new run', async () => {
    const path = await deltaLake();
    await index(path, { indexes: [['id']] });
    const table = await reopen(path);
    await write(
      path,
      "write_deltalake(path, page(12, tag='new'), mode='append', schema_mode='merge')\nDeltaTable(path).delete('n = 5')",
    );
    expect(await find(table, `id IN (${idOf(5)}, ${idOf(6)}, ${idOf(2500)})`)).toEqual({
      found: [6, 2500],
      scanned: 2,
    });
    expect(await values(table, 'SELECT count(*)::INT FROM events WHERE tag IS NULL')).toEqual([2399]);
    expect(await index(path)).toMatchObject({ filesRead: 2, filesTotal: 13 });
    expect(await find(table, `id = ${idOf(1234)}`)).toEqual({ found: [1234], scanned: 1 });
    expect(filesUnder(`${path}.proteus`, '.filter')).toHaveLength(13);

    await write(
      path,
      `table = DeltaTable(path)
table.optimize.compact()
table.vacuum(retention_hours=0, enforce_retention_duration=False, dry_run=False, full=True)
table.create_checkpoint()
result = table.version()`,
    ).then((version) => {
      for (let old = 0; old <= version; old++) rmSync(logFile(path, old));
    });
    for (const reader of [table, await reopen(path)])
      expect(await tally(reader)).toEqual({ count: 2599, distinct: 2599 });

    rmSync(path, { recursive: true });
    await write(path, "for k in range(20): write_deltalake(path, page(k, tag='again'), mode='append')");
    expect(await tally(table)).toEqual({ count: 4000, distinct: 4000 });
    await write(path, "write_deltalake(path, page(0).select(['id', 'n']), mode='overwrite', schema_mode='overwrite')");
    await expect(table.query('FROM events')).rejects.toThrow(/column ts .* Open it again/);
    expect((await find(await reopen(path), `id = ${idOf(7)}`)).found).toEqual([7]);
  });

  test('does not believe their statistics', async () => {
    const path = await deltaLake(
      `write_deltalake(path, page(0).slice(0, 3).append_column('x', [[1.0, float('nan'), 2.0]]).append_column('s', [['a' * 99 + c for c in 'xyz']]))`,
    );
    await index(path);
    const table = await reopen(path);
    expect((await find(table, "ts > '2026-03-01 00:00:02.0005Z'")).found).toEqual([2]);
    expect((await find(table, 'x > 5')).found).toEqual([1]);
    expect((await find(table, `s > '${'a'.repeat(99)}y'`)).found).toEqual([2]);
    expect(await find(table, "ts > '2026-03-01 00:00:02.000999Z'")).toEqual({ found: [], scanned: 0 });
  });

  test('takes partition values from the log, and reads every type', async () => {
    const path = await deltaLake(`rest = {
    'tiny': pa.array([-128] * 3, pa.int8()), 'single': pa.array([0.5] * 3, pa.float32()), 'raw': [b'\\xff'] * 3,
    'wall': [datetime(2026, 7, 1, 12)] * 3, 'price': [Decimal('12345678901234567890.12')] * 3,
    'nested': [{'a': [9007199254740993], 'b': 'é'}] * 3}
parts = {'place': ["o'hare/50% é+", None, 'b'], 'day': [date(2026, 3, 1), date(1, 1, 1), None], 'hour': [START, START + timedelta(microseconds=1), None], 'ok': [True, False, None], 'shard': [-9007199254740993, 0, None]}
write_deltalake(path, pa.table({'n': [0, 1, 2]} | parts | rest), partition_by=list(parts))`);
    await index(path, { indexes: [['place', 'n'], ['wall']] });
    const table = await reopen(path);
    const check = async () => {
      const timeZone = 'Asia/Tokyo';
      expect(
        (await table.query("FROM events WHERE place = 'o''hare/50% é+' AND n = 0", { timeZone })).rows,
      ).toMatchObject([
        {
          day: expect.anything(),
          hour: new Date('2026-03-01T00:00:00Z'),
          ok: true,
          shard: -9007199254740993n,
          tiny: -128,
          single: 0.5,
          wall: new Date('2026-07-01T12:00:00Z'),
          price: '12345678901234567890.12',
        },
      ]);
      for (const where of [
        'place IS NULL',
        "day = '0001-01-01'",
        "hour > '2026-03-01 09:00:00'",
        'NOT ok',
        'shard = 0',
      ])
        expect(await find(table, where, { timeZone }), where).toEqual({ found: [1], scanned: 1 });
      const rest = "raw = '\\xff'::BLOB AND nested.a[0]::BIGINT = 9007199254740993 AND wall = '2026-07-01 21:00:00'";
      expect((await find(table, rest, { timeZone })).found).toEqual([0, 1, 2]);
    };
    await check();
    await table.rebuild({ all: true });
    await check();
  });

  test('reads a checkpoint in parts, passes over an unfinished one, and refuses a log with a gap', async () => {
    const path = await deltaLake(`for k in range(6):
    ${APPEND}
    if k == 3: DeltaTable(path).create_checkpoint()
start = f'{path}/_delta_log/{3:020}.checkpoint'
whole = pq.read_table(f'{start}.parquet')
os.remove(f'{start}.parquet')
for part in (0, 1): pq.write_table(whole.slice(3 * part, 3), f'{start}.{part + 1:010}.{2:010}.parquet')
pq.write_table(whole.slice(0, 3), f'{path}/_delta_log/{5:020}.checkpoint.{1:010}.{2:010}.parquet')`);
    for (const version of [0, 1, 2]) rmSync(logFile(path, version));
    await index(path);
    expect(await tally(await reopen(path))).toEqual({ count: 1200, distinct: 1200 });
    rmSync(logFile(path, 4));
    await expect(reopen(path)).rejects.toThrow(/00004.json is missing/);
  });

  test('refuses by name the features that it lacks, at indexing and when they are turned on later', async () => {
    const folder = scratchFolder();
    await write(
      folder,
      `write_deltalake(f'{path}/vectors', page(0), configuration={'delta.enableDeletionVectors': 'true'})
write_deltalake(f'{path}/plain', page(0))`,
    );
    await expect(index(join(folder, 'vectors'))).rejects.toThrow('uses deletion vectors (deletionVectors)');
    expect(readdirSync(folder).sort()).toEqual(['plain', 'vectors']);

    const path = join(folder, 'plain');
    await index(path);
    const features = (...names) => ({
      protocol: { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: names, writerFeatures: names },
    });
    const metaData = {
      id: 'x',
      schemaString: '{"fields":[{"name":"v","type":"variant"}]}',
      partitionColumns: [],
      configuration: {},
    };
    const commits = {
      'deletion vectors': features('deletionVectors'),
      'column mapping': { metaData: { ...metaData, configuration: { 'delta.columnMapping.mode': 'name' } } },
      'V2 checkpoints': features('v2Checkpoint'),
      catalogManaged: features('catalogManaged'),
      'the type "variant"': { metaData },
      'binary partition column': {
        metaData: { ...metaData, schemaString: '{"fields":[{"name":"b","type":"binary"}]}', partitionColumns: ['b'] },
      },
      'files outside its folder': { add: { path: 'file:///elsewhere/a.parquet', size: 1 } },
    };
    for (const [name, action] of Object.entries(commits)) {
      rmSync(logFile(path, 1), { force: true });
      const table = await reopen(path);
      writeFileSync(logFile(path, 1), ndjson([action]));
      for (const attempt of [() => table.query('FROM events'), () => table.query('FROM events'), () => reopen(path)])
        await expect(attempt()).rejects.toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining(name) });
    }
  });
});
