import { expect, test } from 'vitest';
import { newTable } from '../../support/tables.js';
import { people } from './people.js';

const BAD_ZONE = "ts < now() AT TIME ZONE ''";

test('a constant that fails spoils neither a statement that does not need it nor the other constants', async () => {
  const { table, sandboxed } = await people();
  const countInSandbox = await sandboxed();
  const many = Array.from({ length: 200 }, (_, at) => `${at} + 1000`);
  for (const failing of [
    BAD_ZONE,
    "id = 'x'::INTEGER",
    "id = error('no')::INTEGER",
    "ts < date_trunc('fortnight', now())",
    `id IN (${many}) OR ${BAD_ZONE}`,
  ]) {
    const sql = `FROM events WHERE ('' = '' OR ${failing}) AND id = 10 + 10`;
    expect.soft(await table.query(sql), failing).toMatchObject({ rows: { length: 1 }, stats: { pagesScanned: 1 } });
    expect.soft(await countInSandbox(sql), failing).toBe(1);
  }
});

test('a constant that fails and is needed gives its own error', async () => {
  const { ask } = await people();
  await expect(ask(`FROM events WHERE ${BAD_ZONE}`)).rejects.toThrow('Unknown TimeZone');
  expect(await ask('SELECT count(*) FROM events')).toBe('4');
});

test('now() is one instant for the pruning and the scan, also when a later constant fails', async () => {
  const { table } = await newTable({}, { page: { rows: 1 } });
  await table.append(Array.from({ length: 50 }, (_, at) => ({ ts: new Date(Date.UTC(2026, 0, 1, 0, 0, 0, at)) })));
  // The page that matches changes with each millisecond. The zone is asked for only once the interval is known.
  const sql = `FROM events WHERE ts = TIMESTAMPTZ '2026-01-01' + to_milliseconds(epoch_us(now()) // 1000 % 50)
    AND ('' = '' OR ts + INTERVAL 1 HOUR < now() AT TIME ZONE '')`;
  for (let run = 0; run < 10; run++)
    expect(await table.query(sql)).toMatchObject({ rows: { length: 1 }, stats: { pagesScanned: 1 } });
});
