import { cpSync, mkdirSync, readFileSync, rmSync, statSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { quoteFile, quoteText } from '../../../src/sql/quoting.js';
import { plainDuckDb } from '../../support/duckdb.js';
import { find, fingerprint, idOf, index, newLakePath, write } from '../../support/lakes.js';
import { PYTHON, python } from '../../support/python.js';
import { dice, seeds } from '../../support/random.js';
import { isPageRead, useS3 } from '../../support/s3.js';
import { newTable, reopen, scratchFolder, tally, values } from '../../support/tables.js';

/** Writes files by their names, each from a SELECT. */
async function put(path, selects) {
  const duckdb = await plainDuckDb();
  for (const [name, select] of Object.entries(selects)) {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    await duckdb.run(`COPY (${select}) TO ${quoteText(join(path, name))} (FORMAT parquet, COMPRESSION uncompressed)`);
  }
  return path;
}

test('sees files that are added, removed, linked, or rewritten with the same size and time', async () => {
  const path = await put(newLakePath(), { 'a.parquet': 'SELECT 1 AS n', 'b.parquet': 'SELECT 2 AS n' });
  const a = join(path, 'a.parquet');
  utimesSync(a, 1e9, 1e9);
  await index(path, { indexes: [['n']] });
  const table = await reopen(path);
  expect(await find(table, 'n = 1')).toEqual({ found: [1], scanned: 1 });
  expect((await table.explain('FROM events WHERE n = 1')).pages).toEqual(['a.parquet']);
  await expect(table.compact()).rejects.toThrow('is an indexed lake');

  const other = await put(scratchFolder(), { '000000_0': 'SELECT 7 AS n' });
  expect(statSync(join(other, '000000_0')).size).toBe(statSync(a).size);
  writeFileSync(a, readFileSync(join(other, '000000_0')));
  utimesSync(a, 1e9, 1e9);
  expect((await find(table, 'n IN (1, 7)')).found).toEqual([7]);

  rmSync(join(path, 'b.parquet'));
  symlinkSync(other, join(path, 'linked'));
  await put(path, {
    'c.parquet': 'SELECT 3 AS N',
    '_temporary/0/d.parquet': 'SELECT 4 AS n',
    '.e.parquet': 'SELECT 5 AS n',
  });
  for (const name of ['_SUCCESS', 'README', 'c.parquet.crc']) writeFileSync(join(path, name), 'not data');
  expect((await find(table, 'n > 0')).found).toEqual([3, 7, 7]);
  expect(await index(path)).toMatchObject({ filesRead: 3 });
  expect(await find(table, 'n = 3')).toEqual({ found: [3], scanned: 1 });

  writeFileSync(join(path, 'half.parquet'), 'PAR1');
  await expect(table.query('FROM events')).rejects.toThrow(/half.parquet.*being written/);
  rmSync(path, { recursive: true });
  await expect(table.query('FROM events')).rejects.toThrow('There is no folder');
});

test('refuses a new file that does not fit, until a new run finds a type for all', async () => {
  const path = await put(newLakePath(), { 'p=1/a.parquet': 'SELECT 1 AS n' });
  await index(path, { indexes: [['n']] });
  const table = await reopen(path);
  await put(path, { 'p=1.5/b.parquet': 'SELECT 2 AS n' });
  await expect(table.query('FROM events')).rejects.toThrow(
    /p is int64, but p=1.5\/b.parquet has the partition value "1.5"/,
  );
  await put(path, { 'p=1.5/b.parquet': "SELECT 1.5::DOUBLE AS n, 'x' AS added" });
  await expect(table.query('FROM events')).rejects.toThrow(/n is int32, but .* has float64.*proteus index/);
  await index(path);
  expect((await (await reopen(path)).query('FROM events WHERE n IN (1, 1.5) ORDER BY n')).rows).toEqual([
    { n: 1, p: '1', added: null },
    { n: 1.5, p: '1.5', added: 'x' },
  ]);
  await put(path, { 'c.parquet': "SELECT 'text' AS n" });
  await expect(index(path)).rejects.toThrow(/no type holds both/);
});

test.each([
  ['metadata/v1.metadata.json', 'Iceberg'],
  ['.hoodie/hoodie.properties', 'Hudi'],
  ['_spark_metadata/0', 'Spark stream'],
  ['orders/_delta_log/00000000000000000000.json', 'Delta'],
])('refuses a folder with %s, whose files do not all count', async (sign, format) => {
  const path = await put(newLakePath(), { 'a.parquet': 'SELECT 1 AS n', [sign]: 'SELECT 1' });
  await expect(index(path)).rejects.toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining(format) });
});

test('keeps the index beside the lake or where it is told, and never in the way', async () => {
  const path = await put(newLakePath(), { 'a.parquet': 'SELECT 1 AS n' });
  const into = join(scratchFolder(), 'home');
  expect(await index(path, { into, name: 'orders' })).toMatchObject({ table: into });
  expect(await values(await reopen(into), 'SELECT n FROM orders')).toEqual([1]);
  expect(await index(into, { indexes: [['n']] })).toMatchObject({ filesRead: 1 });

  await index(path);
  const copy = join(scratchFolder(), 'copy');
  cpSync(path, copy, { recursive: true });
  cpSync(`${path}.proteus`, `${copy}.proteus`, { recursive: true });
  await put(copy, { 'a.parquet': 'SELECT 2 AS n' });
  expect(await values(await reopen(copy), 'SELECT n FROM events WHERE n > 1')).toEqual([2]);

  const own = (await newTable()).path;
  await expect(index(copy, { into })).rejects.toThrow('holds the index of');
  await expect(index(path, { into: join(path, '_index') })).rejects.toThrow('inside the lake');
  await expect(index(path, { into: own })).rejects.toThrow('holds a table');
  await expect(index(own)).rejects.toThrow('alter --add-index');
  await expect(index(scratchFolder())).rejects.toThrow('no Parquet file');

  writeFileSync(join(`${path}.proteus`, '_proteus/survey.json.gz'), 'damaged');
  expect(await find(await reopen(path), 'n = 9')).toEqual({ found: [], scanned: 1 });
});

test('scans over a thousand partitions, and finds times at infinity', async () => {
  const path = scratchFolder();
  await put(path, { 'k=0/a.parquet': "SELECT 0 AS n, 'infinity'::TIMESTAMP AS ts, '-infinity'::DATE AS day" });
  await index(join(path, 'k=0'), { into: join(path, '_home'), indexes: [['ts'], ['day']] });
  const one = await reopen(join(path, '_home'));
  for (const where of ["ts = 'infinity'", "ts > '9999-12-31'", "day = '-infinity'", "day < '0001-01-01'"])
    expect((await find(one, where)).found, where).toEqual([0]);

  const into = join(scratchFolder(), 'home');
  await index(path, { into });
  for (let k = 1; k < 1100; k++) cpSync(join(path, 'k=0'), join(path, `k=${k}`), { recursive: true });
  expect(await values(await reopen(into), 'SELECT count(DISTINCT k)::INT FROM events')).toEqual([1100]);
});

describe.skipIf(!PYTHON)('files that Arrow writes', () => {
  test('lose no NaN or -0, which DuckDB alone does', async () => {
    const path = newLakePath();
    await write(
      path,
      "put('a.parquet', pa.table({'n': [0, 1, 2], 'x': [-0.0, float('nan'), 3.0]}), bloom_filter_options={'x': {'ndv': 10}})",
    );
    const alone = await (await plainDuckDb()).run(
      `FROM read_parquet(${quoteFile(join(path, 'a.parquet'))}) WHERE x > 5`,
    );
    expect(alone.rowCount).toBe(0);
    await index(path, { indexes: [['x']] });
    const table = await reopen(path);
    expect([(await find(table, 'x > 5')).found, (await find(table, 'x = 0')).found]).toEqual([[1], [0]]);
    expect(await values(table, 'SELECT max(x) FROM events')).toEqual([Number.NaN]);
    expect(await values(table, 'SELECT x FROM events WHERE n = 0')).toEqual([-0]);
  });

  test('give the answers of one plain table, whatever their types, partitions and missing columns', async () => {
    const path = newLakePath();
    const rows = await write(
      path,
      `import random
random.seed(1)
result = []
for k in range(16):
    place, folder = [('a b', 'a%20b'), ('x/y', 'x%2Fy'), (None, '__HIVE_DEFAULT_PARTITION__'), ('50%', '50%')][k % 4]
    some = lambda make: [None if random.random() < 0.1 else make() for _ in range(40)]
    columns = {
        'n': pa.array(range(40 * k, 40 * k + 40)),
        'id': pa.array(some(lambda: random.randrange(3000)), [pa.int16(), pa.uint32(), pa.int64()][k % 3]),
        'x': pa.array(some(lambda: random.choice([random.randrange(40) / 4, -0.0, float('nan')])), [pa.float32(), pa.float64()][k % 2]),
        's': pa.array(some(lambda: random.choice(['', 'é', '😀', 'z' * 70]) + str(random.randrange(99)))),
        'ts': pa.array(some(lambda: START + timedelta(seconds=600 * k + random.randrange(900))), pa.timestamp(['ms', 'us', 'ns'][k % 3], [None, 'UTC'][k % 2])),
    }
    if k % 5 == 1: del columns['s']
    if k % 5 == 2: columns['s'] = pa.nulls(40)
    table = pa.table(dict(sorted(columns.items(), key=lambda _: random.random())))
    put(f'day=2026-03-0{1 + k % 3}/place={folder}/{k}.parquet', table, row_group_size=16, use_deprecated_int96_timestamps=k % 7 == 0)
    result += [{name: None if value is None else str(value) for name, value in row.items()} | {'day': f'2026-03-0{1 + k % 3}', 'place': place} for row in table.to_pylist()]`,
    );
    const types = {
      n: 'INT',
      id: 'BIGINT',
      x: 'DOUBLE',
      s: 'VARCHAR',
      ts: 'TIMESTAMPTZ',
      day: 'DATE',
      place: 'VARCHAR',
    };
    const literal = (row, name) => `${row[name] == null ? 'NULL' : quoteText(row[name])}::${types[name]}`;
    const names = Object.keys(types);
    const oracle = await plainDuckDb();
    await oracle.run(
      `CREATE TABLE events (${names}) AS VALUES ${rows.map((row) => `(${names.map((name) => literal(row, name))})`)}`,
    );
    await oracle.run("SET TimeZone = 'America/Denver'; PRAGMA disable_optimizer");

    const before = fingerprint(path);
    await index(path, { indexes: [['id'], ['x'], ['s'], ['place', 'ts']] });
    const table = await reopen(path);
    let [scanned, asked] = [0, 0];
    for (const seed of seeds(2)) {
      const { pick, some, chance } = dice(seed);
      const comparison = () => {
        const name = pick(names);
        return chance(0.1)
          ? `${name} IS NULL`
          : `${name} ${pick(['=', '=', '=', '<', '>='])} ${literal(pick(rows), name)}`;
      };
      for (let count = 0; count < 60; count++, asked++) {
        const where = some(2, comparison).join(pick([' AND ', ' OR ']));
        const [expected = []] = await (await oracle.run(`SELECT n FROM events WHERE ${where} ORDER BY n`)).getColumns();
        const answer = await find(table, where, { timeZone: 'America/Denver' });
        expect(answer.found, where).toEqual(expected);
        scanned += answer.scanned;
      }
      await table.rebuild({ all: true });
    }
    expect(scanned / asked).toBeLessThan(10);
    expect(fingerprint(path)).toEqual(before);
  });

  test('are still read as a folder by Polars', async () => {
    const path = join(scratchFolder(), 'lake');
    await write(path, "for k in range(3): put(f'part={k}/a.parquet', page(k))");
    await index(path, { indexes: [['id']] });
    expect(await python("import polars\nresult = polars.read_parquet(given['path']).shape", { path })).toEqual([
      600, 4,
    ]);
  });
});

describe.skipIf(!PYTHON)('a lake on S3', () => {
  const s3 = useS3();

  test('is only read, and an object that is replaced is seen anew', async () => {
    const [url, local] = [s3.newUrl(), scratchFolder()];
    await write(local, "for k in range(9): put(f'{k}.parquet', page(k))");
    const storage = await s3.storage(url);
    const upload = (key, k) => storage.replace(key, readFileSync(join(local, `${k}.parquet`)));
    for (let k = 0; k < 8; k++) await upload(`part=${k}/a b.parquet`, k);

    const requests = await s3.server.record(() => index(url, { indexes: [['id']] }, s3.server.options));
    const written = requests.filter(({ method }) => method !== 'GET' && method !== 'HEAD');
    expect(new Set(written.map(({ key }) => `s3://test-bucket/${key.split('/_proteus/')[0]}`))).toEqual(
      new Set([`${url}.proteus`]),
    );
    const table = await reopen(url, s3.server.options);
    const lookUp = async () => expect(await find(table, `id = ${idOf(700)}`)).toEqual({ found: [700], scanned: 1 });
    expect((await s3.server.record(lookUp)).filter(isPageRead)).toHaveLength(1);
    await upload('part=3/a b.parquet', 8);
    expect((await find(table, `id IN (${idOf(700)}, ${idOf(1700)})`)).found).toEqual([1700]);

    // Replaced between the listing and the fetch, and later put back: the other rows must not be kept under its ETag.
    const spoiled = s3.spoil(isPageRead, 1, () => upload('part=4/a b.parquet', 0));
    expect([(await find(table, 'part = 4 AND n IN (0, 800)')).found, spoiled.count]).toEqual([[0], 1]);
    await upload('part=4/a b.parquet', 4);
    expect((await find(table, 'part = 4 AND n IN (0, 800)')).found).toEqual([800]);
  });

  test('may be a Delta table, with its index on a local disk', async () => {
    const [url, into] = [s3.newUrl(), join(scratchFolder(), 'home')];
    const options = { ...s3.server.env, AWS_ALLOW_HTTP: 'true' };
    const append =
      "write_deltalake(path, page(k, p='a b'), mode='append', partition_by=['p'], storage_options=given['options'])";
    await write(
      url,
      `for k in range(3): ${append}\nDeltaTable(path, storage_options=given['options']).create_checkpoint()`,
      { options },
    );
    await index(url, { indexes: [['id']], into }, s3.server.options);
    const table = await reopen(into, s3.server.options);
    expect(await find(table, `id = ${idOf(300)} AND p = 'a b'`)).toEqual({ found: [300], scanned: 1 });
    await write(url, `k = 3\n${append}`, { options });
    expect(await tally(table)).toEqual({ count: 800, distinct: 800 });
  });
});
