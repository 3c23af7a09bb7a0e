// The baseline of the benchmarks that time a whole process: runs one statement on DuckDB and prints its rows.
import { createRequire } from 'node:module';
import type * as Api from '@duckdb/node-api';

// DuckDB is loaded with `require`, as the product does, because that is quicker than `import`.
const { DuckDBInstance }: typeof Api = createRequire(import.meta.url)('@duckdb/node-api');
const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
const result = await (await instance.connect()).run(process.argv[2]);
console.log(JSON.stringify(await result.getRowObjectsJson()));
