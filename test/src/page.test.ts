import { expect, test } from 'vitest';
import { columnBounds } from '../../src/page.js';
import { PageSchema } from '../../src/schema/page-schema.js';

const SOME = { nullCount: 1, min: 3n, max: 9n };
const ALL_NULL = { nullCount: 5, min: undefined, max: undefined };
const columns = ['empty', 'n'].map((name) => ({ name, type: 'int32' }));
const page = { rowCount: 5, schema: new PageSchema(columns, ['Unread']), bounds: [ALL_NULL, SOME] };

test.for([
  ['n', 'int32', SOME],
  ['n', 'int64', SOME],
  ['n', 'decimal(20,0)', SOME],
  ['n', 'decimal(20,2)', undefined],
  ['n', 'float64', undefined],
  ['n', 'string', undefined],
  ['empty', 'string', ALL_NULL],
  ['later', 'int32', ALL_NULL],
  ['unread', 'int32', undefined],
])("a page's bounds for %s as %s are converted, or are unknown", ([name, type, expected]) => {
  expect(columnBounds(page, { name, type })).toEqual(expected);
});
