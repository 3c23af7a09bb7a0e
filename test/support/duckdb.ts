import { DuckDBInstance } from '@duckdb/node-api';
import { onTestFinished } from 'vitest';

/** A DuckDB of the test's own, which shares no code with the product. */
export async function plainDuckDb(timeZone = 'UTC') {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  await connection.run(`SET TimeZone = '${timeZone}'`);
  onTestFinished(() => {
    connection.closeSync();
    instance.closeSync();
  });
  return connection;
}
