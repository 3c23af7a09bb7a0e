import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { tableResponse } from '../../../app/server/api.js';
import { commitKey } from '../../../connectors/delta/actions.js';
import { Follower } from '../../../operators/filters/follower.js';
import { serveEvents, storeAt } from '../../support/server.js';
import { EVENT_COLUMNS, events, ndjson, newTable, until } from '../../support/tables.js';

const loaded = ({ filters, log: { snapshot } }) => filters.cache.entriesOf(snapshot.schema.indexes[0]);

test('/v1/table tells of pages, indexes, positions and the newest dead letters', async () => {
  const { table, send } = await serveEvents();
  const misfits = Array.from({ length: 25 }, (_, n) => ({ ts: 'never', n }));
  await table.ingest(Readable.from([ndjson([...events(5, 1000), ...misfits])]), { source: 'feed' });
  const { json } = await send('/v1/table');
  expect(tableResponse.parse(json)).toEqual(json);
  expect(json).toMatchObject({
    name: 'events',
    rows: 1005,
    pages: 11,
    indexes: [{ columns: ['id'], filters: 11, keys: 1005, history: [] }],
    positions: [{ source: 'stream/feed', position: 30 }],
    deadLetters: { count: 25 },
  });
  expect(json.deadLetters.newest).toHaveLength(20);
  expect(json.deadLetters.newest[0]).toMatchObject({ position: 'line 30', excerpt: '{"ts":"never","n":24}' });
});

test('new commits are followed, and their filters loaded, with no query asking', async () => {
  const { table, store, untilMetric, metric } = await serveEvents();
  await table.append(events(200, 1000));
  await until(() => loaded(store).size === 12, 'warm filters');
  expect(await metric('proteus_table_pages')).toBe(12);
  await untilMetric('proteus_index_bytes{index="id"}', (await table.inspect()).indexes[0].bytes);
});

test('a cache that is too small is warmed with the newest pages', async () => {
  const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']], page: { rows: 10 } });
  await table.append(events(400));
  const store = await storeAt(path, { filterCacheBytes: 14_000 });
  await new Promise((resolve) => {
    const follower = new Follower(store, async () => resolve());
    onTestFinished(() => follower.stop());
  });
  expect([0, 39].map((at) => loaded(store).has(store.log.snapshot.pages[at]))).toEqual([false, true]);
});

test('upkeep looks at the queries that were served, and the metrics and the history show it', async () => {
  const { query, send, metric } = await serveEvents({ upkeep: { intervalMs: 500, cpuShare: 1 } });
  let id = 100_000_001;
  await until(async () => {
    for (let count = 0; count < 20; count++, id += 37_000)
      await query(`FROM events WHERE id BETWEEN ${id} AND ${id + 9}`);
    return (await send('/v1/table')).json.indexes[0].history.length > 0;
  }, 'a look at the index');
  for (const name of ['observed_fpr', 'predicted_fpr', 'redesigned_fpr'])
    expect(await metric(`proteus_index_${name}{index="id"}`), name).toBeLessThanOrEqual(1);
  expect((await send('/metrics')).text).toMatch(/^proteus_index_filters\{index="id",design=".+"\} [1-9]/m);
  expect(await metric('proteus_query_pages_total{fate="filter"}')).toBeGreaterThan(100);
  expect(await metric('proteus_upkeep_failures_total')).toBe(0);
});

test('the readiness check fails for as long as the log cannot be read', async () => {
  const { path, send, logged } = await serveEvents();
  const untilStatus = (status) => until(async () => (await send('/readyz')).status === status, `status ${status}`);
  writeFileSync(join(path, commitKey(2)), 'not a commit');
  await untilStatus(503);
  expect((await send('/healthz')).status).toBe(200);
  expect(logged.join()).toContain('cannot be followed');
  rmSync(join(path, commitKey(2)));
  await untilStatus(200);
});

test('each route of the OpenAPI document takes and gives what it says', async () => {
  const { send } = await serveEvents();
  const { paths } = (await send('/openapi.json')).json;
  expect(Object.keys(paths)).toEqual([
    '/v1/query',
    '/v1/explain',
    '/v1/events',
    '/v1/table',
    '/healthz',
    '/readyz',
    '/metrics',
  ]);
  const check = ({ content }, value) => z.fromJSONSchema(content['application/json'].schema).parse(value);
  for (const [route, { get, post }] of Object.entries(paths)) {
    const example = route === '/v1/events' ? [{ ts: 1e9 }] : { sql: 'FROM events WHERE n = ?', params: [1] };
    const answer = await send(route, { body: post && check(post.requestBody, example) });
    const { 200: promised } = (get ?? post).responses;
    expect(answer.status, route).toBe(200);
    expect(Object.keys(promised.content)).toContain(answer.headers['content-type'].split(';')[0]);
    if (route.startsWith('/v1/')) check(promised, answer.json);
  }
});
