import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { quoteText } from '../../src/sql/quoting.js';
import { countText, mean, median, msText, printTable, ratioText, timed } from '../support/measure.js';
import { type Bench, KIND_NAMES, KINDS, type Kind, PAGE_ROWS, scanOf, warmUp } from './workloads.js';

const TIMED_COUNT = 200;
/** The slow baselines, which read every page, run for only one timed query in this many. */
const SLOW_EVERY = 12;

export async function benchSelective(bench: Bench): Promise<void> {
  const withBloom = await copyWithBloomFilters(bench);
  const header = [
    'Query',
    'Pages: min/max',
    'filters',
    'with rows',
    'DuckDB',
    'Min/max only',
    'Filters',
    'Speed-up',
    'Against the ideal',
  ];
  await warmUp(bench, KINDS);
  const rows = [await measure(bench, 'range', bench.files)];
  rows[0][0] += ', filters designed before any query';
  await bench.table.rebuild({ all: true });
  await warmUp(bench, KINDS, 50);
  // Bloom filters cannot serve a range, and the dictionaries that they need would only slow its baseline.
  for (const kind of KINDS) rows.push(await measure(bench, kind, kind === 'range' ? bench.files : withBloom));
  rows.push(await measure(bench, 'range', bench.files, 'SELECT count(*), sum(price) '));
  rows[rows.length - 1][0] += ', as `count(*)` and `sum(price)`';
  printTable(
    `Selective queries on ${countText(bench.files.length)} pages of ${countText(PAGE_ROWS)} rows`,
    header,
    rows,
  );
}

/** Copies the pages with Bloom filters. DuckDB writes one only with a dictionary, so we raise that size limit. */
async function copyWithBloomFilters({ duckdb, files, folder }: Bench): Promise<string[]> {
  await mkdir(join(folder, 'bloom'));
  const copies = files.map((_, at) => join(folder, 'bloom', `${at}.parquet`));
  const options = `COMPRESSION zstd, COMPRESSION_LEVEL 1, DICTIONARY_SIZE_LIMIT ${2 * PAGE_ROWS}, STRING_DICTIONARY_PAGE_SIZE_LIMIT 10000000`;
  for (const [at, file] of files.entries())
    await duckdb.run(`COPY (FROM ${scanOf([file])}) TO ${quoteText(copies[at])} (${options})`);
  const lacking = `FROM parquet_metadata([${copies.map(quoteText)}]) WHERE path_in_schema IN ('order_id', 'trace', 'device') AND bloom_filter_offset IS NULL`;
  if ((await duckdb.run(lacking)).rowCount > 0) throw new Error('DuckDB wrote no Bloom filter for some columns.');
  return copies;
}

async function measure(
  { table, duckdb, location, next }: Bench,
  kind: Kind,
  baseline: readonly string[],
  select = '',
): Promise<string[]> {
  const onDuckDb = async (files: readonly string[], where: string) =>
    (await duckdb.run(`${select}FROM ${scanOf(files)} WHERE ${where}`)).getRowObjectsJS();
  const ours = async (where: string, prune: 'filters' | 'minmax') => {
    const { rows, stats } = await table.query(`${select}FROM events WHERE ${where}`, { prune });
    return { rowCount: rows.length, ...stats };
  };
  const pagesWithRows = async (where: string) => {
    const candidates = (await table.explain(`FROM events WHERE ${where}`)).pages.map((page) => join(location, page));
    return candidates.length === 0
      ? []
      : (await (await duckdb.run(`SELECT DISTINCT filename FROM ${scanOf(candidates)} WHERE ${where}`)).getRows()).map(
          String,
        );
  };
  await onDuckDb(baseline, next(kind).where);
  await ours(next(kind).where, 'minmax');

  const [all, minMax, filters, overIdeal, afterMinMax, scanned, matching]: number[][] = Array.from(
    { length: 7 },
    () => [],
  );
  for (let count = 0; count < TIMED_COUNT; count++) {
    const { where } = next(kind);
    const [ms, result] = await timed(() => ours(where, 'filters'));
    const found = await pagesWithRows(where);
    filters.push(ms);
    afterMinMax.push(result.pagesAfterMinMax);
    scanned.push(result.pagesScanned);
    matching.push(found.length);
    if (found.length > 0) overIdeal.push(ms / (await timed(() => onDuckDb(found, where)))[0]);

    if (count % SLOW_EVERY !== 0) continue;
    const [allMs, expected] = await timed(() => onDuckDb(baseline, where));
    if (expected.length !== result.rowCount)
      throw new Error(`${where} gave ${result.rowCount} rows, and DuckDB ${expected.length}.`);
    all.push(allMs);
    minMax.push((await timed(() => ours(where, 'minmax')))[0]);
  }
  const pages = [afterMinMax, scanned, matching].map((counts) => mean(counts).toFixed(1));
  return [
    KIND_NAMES[kind],
    ...pages,
    ...[all, minMax, filters].map(median).map(msText),
    ratioText(median(all) / median(filters)),
    ratioText(median(overIdeal)),
  ];
}
