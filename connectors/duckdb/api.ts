import { createRequire } from 'node:module';
import type * as Api from '@duckdb/node-api';
import type * as Bindings from '@duckdb/node-bindings';

// We `require` DuckDB's CommonJS packages. `import` would scan 200 files for exports, which doubles the load time.
const require = createRequire(import.meta.url);

export const duckdb: typeof Api = require('@duckdb/node-api');
export const bindings: typeof Bindings = require('@duckdb/node-bindings');
