import { onTestFinished } from 'vitest';
import { Sandbox } from '../../../operators/query/sandbox.js';
import { plainDuckDb } from '../../support/duckdb.js';
import { storeAt } from '../../support/server.js';
import { collect, filesUnder, newTable, scratchFile } from '../../support/tables.js';

/** A table with one row in each of four pages, two small files to join it with, and ways to query it. */
export async function people(definition = {}) {
  const { table, path } = await newTable(
    { n: 'int32', id: 'int64', who: 'string' },
    { indexes: [['id']], page: { rows: 1 }, ...definition },
  );
  const rows = [
    [10, 'b'],
    [20, 'a'],
    [30, 'b'],
    [5e9, 'пока'],
  ];
  await table.append(rows.map(([id, who], n) => ({ ts: `2026-03-0${n + 1}T10:00:00Z`, n, id, who })));
  const files = filesUnder(path, '.parquet').map((file) => `'${file}'`);
  const pages = `read_parquet([${files.sort()}])`;
  return {
    table,
    pages,
    users: `'${scratchFile('users.csv', 'id,name\n1,a\n2,b\n')}'`,
    banned: `'${scratchFile('banned.csv', 'id\n1\n')}'`,
    /** The rows as text: `1,a 2,b`. */
    async ask(sql, params) {
      return (await table.query(sql, { params })).rows.map((row) => Object.values(row).join()).join(' ');
    },
    /** A plain DuckDB in which `events` is a view of the same pages. */
    async plain() {
      const connection = await plainDuckDb();
      await connection.run(`CREATE VIEW events AS FROM ${pages}`);
      return connection;
    },
    /** Returns a function that counts the rows of a statement in the server's sandbox. */
    async sandboxed() {
      const sandbox = await Sandbox.open(await storeAt(path), 2 ** 28);
      onTestFinished(() => sandbox.close());
      return async (sql, params) =>
        (await collect(sandbox.stream(sql, { params }))).reduce((sum, { chunk }) => sum + (chunk?.rowCount ?? 0), 0);
    },
  };
}
