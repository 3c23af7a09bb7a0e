import { expect, test } from 'vitest';
import { openFileSource } from '../../connectors/files/sources.js';
import { ingest } from '../../operators/ingest.js';
import { closeStore, openSite, openStore } from '../../operators/store.js';
import { dyingAt } from '../support/faulty-storage.js';
import { collect, EVENT_COLUMNS, events, ndjson, newTable, scratchFile, tally, values } from '../support/tables.js';

test.for([false, true])(
  'an ingest that dies at each write in turn (reply lost: %s) is whole after a second run',
  async (isReplyLost) => {
    const rows = events(30).map((event) => ({ ...event, extra: 1, id: event.n === 7 ? 'bad' : event.id }));
    const input = scratchFile('events.ndjson', ndjson(rows));
    for (let fatalWrite = 1; ; fatalWrite++) {
      const { table, path } = await newTable(EVENT_COLUMNS, { indexes: [['id']], page: { rows: 10 } });
      const site = await openSite(path, { onWarning() {} });
      const { storage, state, cutPower } = dyingAt(site.storage, fatalWrite, isReplyLost);
      const store = await openStore({ ...site, storage });
      const outcome = await ingest(store, () => openFileSource(input, store.engine, {}), {}).catch((error) => error);
      await closeStore(store);
      if (!state.isDead) {
        expect(fatalWrite).toBeGreaterThan(8);
        break;
      }
      expect(outcome.code).toBe('STORAGE_FAILED');
      cutPower();

      await table.ingest(input);
      expect(await tally(table)).toEqual({ count: 29, distinct: 29 });
      expect(await collect(table.deadLetters())).toHaveLength(1);
      for (const n of [3, 14, 25])
        expect(await values(table, `SELECT n::INT FROM events WHERE id = ${rows[n].id}`)).toEqual([n]);
    }
  },
);
