import { createRequire } from 'node:module';
import type * as Api from '@duckdb/node-api';
import type * as Bindings from '@duckdb/node-bindings';

// DuckDB's packages are CommonJS. Importing them makes Node scan 200 files for their exports, which doubles the load time.
const require = createRequire(import.meta.url);

export const duckdb: typeof Api = require('@duckdb/node-api');
export const bindings: typeof Bindings = require('@duckdb/node-bindings');
