import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Engine } from '../../../connectors/duckdb/engine.js';
import { readRows, scanSql } from '../../../connectors/duckdb/pages.js';
import { loadZstd } from '../../../connectors/parquet/codecs.js';
import { ChecksumError, PageFile } from '../../../connectors/parquet/page-file.js';
import { allocateColumn, bytesAt, wordsPerValue } from '../../../src/columns/column.js';
import { gather } from '../../../src/columns/gather.js';
import { keyAt } from '../../../src/keys/key.js';
import { plainDuckDb } from '../../support/duckdb.js';
import { PYTHON, python } from '../../support/python.js';
import { seeds } from '../../support/random.js';
import { shapedPage } from '../../support/shaped-columns.js';

/** Around the sizes of a packed part, a stretch, a block and a row group. With many rows, a share of the columns. */
const SIZES = [[1], [33], [65], [258], [2048], [2049], [6500], [122_881, 0.08]];
const CASES = seeds(SIZES.length).map((seed) => [seed, ...SIZES[seed % SIZES.length]]);

/** The first row whose bits differ, or -1. */
function firstDifference(a, b) {
  const width = wordsPerValue(a.type);
  const isSame = (row) => {
    if (a.valid[row] !== b.valid[row]) return false;
    if (a.valid[row] === 0) return true;
    if (width === 0) return bytesAt(a, row).equals(bytesAt(b, row));
    return [0, 1, 2, 3].every((word) => word >= width || a.words[row * width + word] === b.words[row * width + word]);
  };
  return a.length === b.length ? a.valid.findIndex((_, row) => !isSame(row)) : 0;
}

function differences({ specs, columns }, read) {
  const rows = specs.map(({ name, type }, at) => [`${name} ${type}`, firstDifference(columns[at], read[at])]);
  return rows.filter(([, row]) => row >= 0);
}

async function readByBlocks({ path, page, specs }) {
  const file = PageFile.open(path, page, { zstd: await loadZstd() });
  onTestFinished(() => file.close());
  const blocks = Array.from({ length: file.blockCount }, (_, block) => {
    const count = file.rowCountOf(block);
    const columns = specs.map(({ type }, column) => {
      const { values, valueIndexes } = file.readBlock(block, column, type);
      const sources = Array.from(valueIndexes ?? Array(count).keys(), (index) =>
        index < 0 ? [allocateColumn(type, 1), 0] : [values, index],
      );
      return gather(sources.map(([source, start]) => ({ rows: { columns: [source] }, start, end: start + 1 })))
        .columns[0];
    });
    return { rows: { count, columns }, start: 0, end: count };
  });
  return gather(blocks).columns;
}

test.for(CASES)('DuckDB and our own reader get back every bit (seed %i, %i rows)', async ([seed, count, share]) => {
  const made = await shapedPage(seed, count, share);
  const engine = new Engine();
  onTestFinished(() => engine.close());
  expect(
    differences(made, (await readRows(engine, scanSql(made.specs, [made.path], false), made.specs)).columns),
  ).toEqual([]);
  expect(differences(made, await readByBlocks(made))).toEqual([]);

  for (const [at, column] of made.columns.entries()) {
    const keys = [...column.valid.keys()].filter((row) => column.valid[row]).map((row) => keyAt(column, row));
    const { nullCount, min, max } = made.page.bounds[at];
    expect(nullCount).toBe(count - keys.length);
    expect(keys.find((key) => !(key >= min) || key > max)).toBeUndefined();
    if (typeof min === 'bigint') expect([keys.includes(min), keys.includes(max)]).toEqual([true, true]);
  }
});

test('the statistics make DuckDB skip no row, and give no false extreme', async () => {
  const { path, specs } = await shapedPage(11, 300);
  const duckdb = await plainDuckDb();
  await duckdb.run(`CREATE TABLE copied AS FROM '${path}'`);
  const answer = async (sql) => (await (await duckdb.run(sql)).getRows()).join();
  for (const { name } of specs) {
    const ends = `SELECT min(${name}), max(${name}), count(${name}) FROM`;
    expect(await answer(`${ends} '${path}'`), name).toBe(await answer(`${ends} copied`));
    for (const end of ['min', 'max']) {
      await duckdb.run(`SET VARIABLE wanted = (SELECT ${end}(${name}) FROM copied)`);
      const count = (from) => answer(`SELECT count(*) FROM ${from} WHERE ${name} = getvariable('wanted')`);
      expect(await count(`'${path}'`), name).toBe(await count('copied'));
    }
  }
});

test('each encoding is chosen somewhere, and the page is no larger than DuckDB would write it', async () => {
  const { path, page } = await shapedPage(12, 20_000, 0.5);
  const duckdb = await plainDuckDb();
  const used = await duckdb.run(
    `SELECT DISTINCT unnest(split(encodings, ', ') || [compression]) FROM parquet_metadata('${path}') ORDER BY ALL`,
  );
  expect((await used.getRows()).join(' ')).toBe('DELTA_BINARY_PACKED PLAIN RLE RLE_DICTIONARY UNCOMPRESSED ZSTD');
  await duckdb.run(
    `COPY (FROM '${path}') TO '${path}.copy' (FORMAT parquet, COMPRESSION zstd, WRITE_BLOOM_FILTER false)`,
  );
  expect(page.byteCount).toBeLessThan(readFileSync(`${path}.copy`).length);
});

test('a flipped bit is never read as another value', async () => {
  const made = await shapedPage(13, 2100, 0.1);
  const original = readFileSync(made.path);
  let caught = 0;
  for (let at = 4; at < original.length; at += Math.ceil(original.length / 150)) {
    const damaged = Buffer.from(original);
    damaged[at] ^= 1 << (at % 8);
    writeFileSync(made.path, damaged);
    const read = await readByBlocks(made).catch((error) => error);
    if (read instanceof ChecksumError) caught++;
    else expect(differences(made, read)).toEqual([]);
  }
  expect(caught).toBeGreaterThan(100);
});

describe.skipIf(!PYTHON)('Arrow and Polars', () => {
  test('read what DuckDB reads, and Arrow accepts the checksums', async () => {
    const duckdb = await plainDuckDb();
    const paths = [];
    for (const [seed, count, share] of CASES) {
      const { path } = await shapedPage(seed, count, share);
      // DuckDB's dictionaries would turn one of the zeros into the other.
      await duckdb.run(`COPY (FROM '${path}') TO '${path}.copy' (FORMAT parquet, DICTIONARY_SIZE_LIMIT 0)`);
      paths.push(path);
    }
    const wrong = await python(
      `import polars as pl, pyarrow.parquet as pq
result = []
for path in given:
    expected = pl.read_parquet(path + '.copy')
    readers = {'Arrow': pl.from_arrow(pq.read_table(path, page_checksum_verification=True)), 'Polars': pl.read_parquet(path)}
    for reader, read in readers.items():
        result += [f'{reader} {name}' for name in expected.columns if not read[name].equals(expected[name], check_dtypes=True)]`,
      paths,
    );
    expect(wrong).toEqual([]);
  });
});
