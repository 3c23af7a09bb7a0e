import { describe, expect, onTestFinished, test } from 'vitest';
import { createTable } from '../../../app/index.js';
import { proteus } from '../../support/command.js';
import { idOf, index, newLakePath, write } from '../../support/lakes.js';
import { PYTHON } from '../../support/python.js';
import { useS3 } from '../../support/s3.js';
import { serve } from '../../support/server.js';
import { EVENT_COLUMNS, events, until } from '../../support/tables.js';

describe.skipIf(!PYTHON)('the server and its upkeep', () => {
  const s3 = useS3();

  test('work on a table on S3', async () => {
    const location = s3.newUrl();
    const table = await createTable(
      location,
      { time: 'ts', columns: { ts: 'timestamp', ...EVENT_COLUMNS }, page: { rows: 200 } },
      s3.server.options,
    );
    onTestFinished(() => table.close());
    await table.append(events(800));
    const { query, logged } = await serve(location, { upkeep: { intervalMs: 20, cpuShare: 1 } }, s3.server.options);
    await table.alter({ addIndexes: [['id']] });

    const find = async () => (await query(`SELECT n FROM events WHERE id = ${events(1, 450)[0].id}`)).json;
    await until(async () => (await find()).stats.pagesScanned === 1, 'the new index');
    expect([Object.values((await find()).rows[0]), logged.filter((line) => line.includes('failed'))]).toEqual([
      [450],
      [],
    ]);
  });

  test("work on someone else's lake, and leave its files alone", async () => {
    const path = newLakePath();
    await write(path, "for k in range(4): put(f'region={k}/part.parquet', page(k))");
    await index(path, { indexes: [['id']] });
    const { query, logged } = await serve(path, { takesEvents: false, upkeep: { intervalMs: 1, cpuShare: 1 } });
    for (let round = 0; round < 30; round++) {
      const { rows, stats } = (await query(`SELECT n FROM events WHERE id = ${idOf(450)}`)).json;
      expect([Object.values(rows[0]), stats.pagesScanned]).toEqual([[450], 1]);
    }
    expect(await proteus(['serve', path, '--port', '0', '--ingest'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('indexed lake'),
    });
    expect(logged.filter((line) => line.includes('failed'))).toEqual([]);
  });
});
