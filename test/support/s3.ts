import { afterAll, afterEach, beforeAll, onTestFinished } from 'vitest';
import { createTable } from '../../app/index.js';
import { BUCKET, startS3 } from '../../bench/support/s3-server.js';
import { openStorage } from '../../connectors/storage/open-storage.js';
import { PROJECT } from './command.js';
import { PYTHON } from './python.js';
import { EVENT_COLUMNS } from './tables.js';

export { isFilterRead, isPageRead } from '../../bench/support/s3-server.js';

/** One server for the suite that calls this, as `server`, with a fresh prefix for each use. */
export function useS3() {
  let count = 0;
  const s3 = {
    server: undefined,
    newUrl: () => `s3://${BUCKET}/lake/table-${++count}`,
    async storage(url = s3.newUrl(), options = {}) {
      const storage = await openStorage(url, { ...s3.server.options, ...options });
      onTestFinished(() => storage.close());
      return storage;
    },
    async newTable(rest = {}, options = {}) {
      const url = s3.newUrl();
      const definition = { time: 'ts', columns: { ts: 'timestamp', ...EVENT_COLUMNS }, ...rest };
      const table = await createTable(url, definition, { ...s3.server.options, ...options });
      onTestFinished(() => table.close());
      return { table, url };
    },
    /** Applies `spoil` to the next `times` requests that match, and returns how often it has. */
    spoil(matches, times, spoil) {
      const spoiled = { count: 0 };
      s3.server.interfere = (exchange, ...rest) => {
        if (spoiled.count >= times || !matches(exchange)) return false;
        spoiled.count++;
        return spoil(exchange, ...rest);
      };
      return spoiled;
    },
  };
  beforeAll(async () => {
    process.env.AWS_EC2_METADATA_DISABLED = 'true';
    s3.server = await startS3(PYTHON, PROJECT);
  });
  afterEach(() => {
    s3.server.interfere = undefined;
  });
  afterAll(() => s3.server?.stop());
  return s3;
}

export const refuse = (status, code) => (_, response) =>
  Boolean(response.writeHead(status).end(`<Error><Code>${code}</Code><Message>Refused</Message></Error>`));

export async function loseReply(_, response, pass) {
  await pass();
  return Boolean(response.destroy());
}
