import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { indexLake } from '../../operators/index-lake/index-lake.js';
import { openSite } from '../../operators/store.js';
import { python } from './python.js';
import { filesUnder, scratchFolder } from './tables.js';

/** A path with characters that SQL, globs and Hive's partitions would each take for something else. */
export const newLakePath = () => join(scratchFolder(), 'n=7', "it's [a] lake");

export async function index(location, options = {}, tableOptions = {}) {
  const site = await openSite(location, tableOptions);
  return indexLake(site, options).finally(() => site.release());
}

/** Python that writes to `path`. `page(k)` is 200 events whose ids are spread over every page. */
export function write(path, code, given = {}) {
  const prelude = `import pyarrow as pa, pyarrow.parquet as pq
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from deltalake import DeltaTable, write_deltalake
path = given['path']
START = datetime(2026, 3, 1, tzinfo=timezone.utc)
def page(k, **constants):
    ns = range(200 * k, 200 * k + 200)
    columns = {'ts': [START + timedelta(seconds=n, microseconds=999) for n in ns], 'n': list(ns), 'id': [n * 7919 % 10007 * 1000 for n in ns]}
    return pa.table(columns | {name: [value] * 200 for name, value in constants.items()})
def put(name, table, **options):
    os.makedirs(os.path.dirname(f'{path}/{name}'), exist_ok=True)
    pq.write_table(table, f'{path}/{name}', **options)
`;
  return python(prelude + code, { path, ...given });
}

export const idOf = (n) => ((n * 7919) % 10007) * 1000;

/** Differs if any file below the folder was added, removed, rewritten or touched. */
export function fingerprint(folder) {
  const describe = (path) => [path, statSync(path).ctimeMs, createHash('md5').update(readFileSync(path)).digest('hex')];
  return filesUnder(folder).sort().map(describe);
}

/** The `n` of the rows that match, and how many pages were read for them. */
export async function find(table, where, options = {}) {
  const { rows, stats } = await table.query(`SELECT n::INT AS n FROM events WHERE ${where} ORDER BY n`, options);
  return { found: rows.map(({ n }) => n), scanned: stats.pagesScanned };
}
