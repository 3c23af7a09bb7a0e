import { setImmediate } from 'node:timers/promises';
import type { Session } from '../../connectors/duckdb/engine.js';
import { resultTypeOf, resultValueOf } from '../../connectors/duckdb/literals.js';
import { schemaWith, type WholeResult } from '../../connectors/duckdb/results.js';
import { answerAmong, type PlainLookup } from '../../src/plan/plain-lookup.js';
import type { Store } from '../store.js';
import { holdPages } from './held-pages.js';
import { pickRows } from './pick-rows.js';
import type { Route } from './route.js';

/** The result without DuckDB, whose least statement costs as much as all the rest. Undefined if it takes a scan. */
export async function answerLookup(
  store: Store,
  session: Session,
  route: Route,
  lookup: PlainLookup,
): Promise<WholeResult | undefined> {
  const [{ schema }, { pages }, { outputs, columns }] = [route.snapshot, route, lookup];
  // Nothing else here need wait, so a loop of lookups would keep timers and I/O from ever running.
  await setImmediate();
  await store.storage.localPaths(
    pages.map(({ key }) => key),
    holdPages(store, session, route),
  );
  const picked = await pickRows(store.storage, { schema, condition: lookup.passing, pages, columns });
  const rows = picked && answerAmong(lookup, picked);
  if (!rows) return undefined;
  const types = outputs.map(({ column }) => schema.columns[column].type);
  const values = outputs.map(({ column }, at) => {
    const place = columns.indexOf(column);
    return rows.map((row) => resultValueOf(types[at], row[place]));
  });
  const resultSchema = schemaWith(
    outputs.map(({ name }) => name),
    types.map(resultTypeOf),
  );
  return { schema: resultSchema, chunks: rows.length === 0 ? [] : [{ rowCount: rows.length, values }] };
}
