import { setTimeout } from 'node:timers/promises';
import { hasCode, messageOf } from '../../src/errors.js';
import { type Pace, paceAt } from '../../src/pace.js';
import type { Snapshot } from '../../src/snapshot.js';
import type { Tunable } from '../parts.js';

const INTERVAL_MS = 1000;
const LOADED_AT_ONCE = 16;
/** The share of the cache that is filled with the newest filters. The rest is for older ones that queries load. */
const WARM_SHARE = 0.75;
const CPU_SHARE = 0.5;

/** Reads new commits and loads their filters ahead of the queries, until it is stopped. */
export class Follower {
  /** The error message of the last round, if that round failed. */
  failure: string | undefined;
  private readonly store: Tunable;
  private readonly stopping = new AbortController();
  private readonly running: Promise<void>;

  constructor(store: Tunable, afterRound?: () => Promise<void>) {
    this.store = store;
    this.running = this.run(afterRound);
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.running;
  }

  private async run(afterRound: (() => Promise<void>) | undefined): Promise<void> {
    const { signal } = this.stopping;
    let lastWarned: string | undefined;
    while (!signal.aborted) {
      try {
        const snapshot = await this.store.log.refresh();
        this.failure = undefined;
        await this.warm(snapshot, paceAt(CPU_SHARE, signal));
        await afterRound?.();
        lastWarned = undefined;
      } catch (error) {
        if (hasCode(error, 'INTERRUPTED')) return;
        this.failure = messageOf(error);
        if (this.failure !== lastWarned) this.store.warn(`The table cannot be followed: ${this.failure}`);
        lastWarned = this.failure;
      }
      await setTimeout(INTERVAL_MS, undefined, { signal }).catch(() => {});
    }
  }

  /** Loads the filters of the newest pages first, for as long as there is room. */
  private async warm({ schema, pages }: Snapshot, pace: Pace): Promise<void> {
    const { cache } = this.store.filters;
    await cache.beginQuery(pages);
    let roomBytes = WARM_SHARE * cache.memory.bytesMax;
    for (let end = pages.length; end > 0 && roomBytes > 0; end -= LOADED_AT_ONCE) {
      const group = pages.slice(Math.max(0, end - LOADED_AT_ONCE), end);
      for (const index of schema.indexes) {
        const entries = cache.entriesOf(index);
        const cold = group.filter((page) => !entries.has(page));
        if (cold.length > 0) await Promise.all(cold.map((page) => cache.load(index, page))).then(pace);
        // A filter that was not kept means that the cache is full, so `roomBytes` drops to 0.
        for (const page of group) roomBytes -= entries.get(page)?.byteCount ?? roomBytes;
      }
    }
  }
}
