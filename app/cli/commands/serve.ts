import { once } from 'node:events';
import { closeStore, openSite, openStore } from '../../../operators/store.js';
import { ProteusError } from '../../../src/errors.js';
import { startServer } from '../../server/server.js';
import { queriesAtOnce } from '../../server/thread-pool.js';
import { jsonLogger } from '../../service/logger.js';
import { collectSooner } from '../collector.js';
import { withStopSignal } from '../signals.js';

interface ServeFlags {
  readonly host: string;
  readonly port: number;
  readonly ingest?: boolean;
  readonly maxQueries?: number;
  readonly queryTimeout: number;
  readonly queryMemory: number;
  readonly filterMemory?: number;
  readonly upkeepShare?: number;
}

export async function serve(location: string, flags: ServeFlags): Promise<void> {
  collectSooner();
  const logger = jsonLogger();
  const settings = {
    host: flags.host,
    port: flags.port,
    token: process.env.PROTEUS_TOKEN,
    takesEvents: flags.ingest ?? false,
    queriesMax: queriesAtOnce(flags.maxQueries),
    queryTimeoutMs: flags.queryTimeout,
    queryMemoryBytes: flags.queryMemory,
    upkeep:
      flags.upkeepShare !== 0
        ? { cpuShare: flags.upkeepShare, onWork: (work: string) => logger.info(work) }
        : undefined,
    logger,
  };
  const onWarning = (message: string) => logger.warn(message);
  const store = await openStore(await openSite(location, { filterCacheBytes: flags.filterMemory, onWarning }));
  if (flags.ingest && store.lake) {
    await closeStore(store);
    throw new ProteusError(
      'INVALID_ARGUMENT',
      `${location} is an indexed lake, which someone else writes. Leave out --ingest.`,
    );
  }
  const isIdle = await withStopSignal(async (signal) => {
    const { url, stop } = await startServer(store, settings);
    logger.info({ url }, `Serving ${store.storage.location}. The console is at ${url}/`);
    if (!signal.aborted) await once(signal, 'abort');
    return stop();
  }).finally(() => closeStore(store));
  if (isIdle) return logger.info('Stopped.');
  // Node would wait for its thread, even in process.exit. Everything is saved by now.
  logger.warn('Stopped, but a statement would not, so the process is being ended.');
  process.kill(process.pid, 'SIGTERM');
}
