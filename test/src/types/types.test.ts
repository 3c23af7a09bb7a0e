import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll, expect, test } from 'vitest';
import { type ColumnType, PLAIN_TYPES, roleOf } from '../../../schemas/column-types.js';
import { storedType, typeInfo } from '../../../src/types/types.js';

const TYPES: ColumnType[] = [...PLAIN_TYPES, 'decimal(5,2)', 'decimal(38,0)'];
const INTEGER_TYPES = TYPES.filter((type) => ['signed', 'unsigned'].includes(typeInfo(type).representation));

const database = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
const connection = await database.connect();
afterAll(() => {
  connection.closeSync();
  database.closeSync();
});

test.each(TYPES)('the record of %s agrees with its role in a definition and with its stored type', (type) => {
  const { name, family, timeUnit, isOrdered, delta } = typeInfo(type);
  expect(name).toBe(type.replace(/\(.*/, ''));
  expect([family === 'time', timeUnit !== undefined]).toEqual(Array(2).fill(roleOf(type) === 'time'));
  expect(isOrdered).toBe(roleOf(type) !== 'payload');
  expect(delta).toBe(typeInfo(storedType(type)).delta);
});

test.each(INTEGER_TYPES)('DuckDB reads the printed ends of the domain of %s, in order', async (type) => {
  const { domain, print, sql } = typeInfo(type);
  const [least, most] = domain.map((key) => `'${print(key)}'::${sql}`);
  const result = await connection.runAndReadAll(`SELECT ${least} < ${most}`);
  expect(result.getRows()).toEqual([[true]]);
});
