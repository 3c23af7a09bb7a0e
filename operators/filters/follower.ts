import { setTimeout } from 'node:timers/promises';
import { FILTER_CACHE_BYTES_DEFAULT } from '../../connectors/storage/filter-store.js';
import { hasCode, messageOf } from '../../src/errors.js';
import { type Pace, paceAt } from '../../src/pace.js';
import type { Snapshot } from '../../src/snapshot.js';
import type { Store } from '../store.js';

const INTERVAL_MS = 1000;
const LOADED_AT_ONCE = 16;
/** Filling the whole cache would push out the filters of old pages that queries do ask for. */
const WARM_SHARE = 0.75;
const CPU_SHARE = 0.5;

/** Reads new commits and loads their filters ahead of the queries, until it is stopped. */
export class Follower {
  /** Why the log could not be read the last time, if it could not. */
  failure: string | undefined;
  private readonly store: Store;
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>;

  constructor(store: Store, afterRound?: () => Promise<void>) {
    this.store = store;
    this.running = this.run(afterRound);
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.running;
  }

  private async run(afterRound: (() => Promise<void>) | undefined): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        const snapshot = await this.store.log.refresh();
        this.failure = undefined;
        await this.warm(snapshot, paceAt(CPU_SHARE, signal));
        await afterRound?.();
      } catch (error) {
        if (hasCode(error, 'INTERRUPTED')) return;
        if (this.failure !== messageOf(error)) this.store.warn(`The table cannot be followed: ${messageOf(error)}`);
        this.failure = messageOf(error);
      }
      await setTimeout(INTERVAL_MS, undefined, { signal }).catch(() => {});
    }
  }

  /** Newest first, for as long as there is room. */
  private async warm({ schema, pages }: Snapshot, pace: Pace): Promise<void> {
    const { filters, options } = this.store;
    await filters.advance(pages);
    const indexes = schema.indexes.map((index) => filters.of(schema, index));
    let roomBytes = WARM_SHARE * (options.filterCacheBytes ?? FILTER_CACHE_BYTES_DEFAULT);
    for (let end = pages.length; end > 0 && roomBytes > 0; end -= LOADED_AT_ONCE) {
      const group = pages.slice(Math.max(0, end - LOADED_AT_ONCE), end);
      for (const index of indexes) {
        const cold = group.filter((page) => !index.entries.has(page));
        if (cold.length > 0) await Promise.all(cold.map((page) => filters.load(index, page))).then(pace);
        // One that was not kept means that the cache is full.
        for (const page of group) roomBytes -= index.entries.get(page)?.byteCount ?? roomBytes;
      }
    }
  }
}
