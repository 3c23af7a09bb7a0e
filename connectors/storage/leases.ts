/** Leases tell vacuum about long-running work, so that it keeps the files in use: see docs/formats/upkeep.md. */
import { randomUUID } from 'node:crypto';
import type { Storage } from '../../src/storage.js';

export const LEASES_FOLDER = '_proteus/leases';

/** A lease is renewed this often. Shorter work writes none, since vacuum spares recent files anyway. */
const RENEW_MS = 30_000;
/** A lease that has not been renewed for this long belongs to a dead process. */
export const LEASE_LIFE_MS = 600_000;

export class Leases {
  private readonly storage: Storage;
  private readonly key = `${LEASES_FOLDER}/${randomUUID()}.json`;
  private readonly holds = new Set<{ readonly sinceMs: number }>();
  private timer: ReturnType<typeof setInterval> | undefined;
  private writing: Promise<void> | undefined;

  constructor(storage: Storage) {
    this.storage = storage;
  }

  /** Until the returned function is called, vacuum keeps every file that is written or removed from now on. */
  hold(): () => void {
    const hold = { sinceMs: Date.now() };
    this.holds.add(hold);
    this.timer ??= setInterval(() => this.renew(), RENEW_MS).unref();
    return () => this.holds.delete(hold);
  }

  /** Returns when the oldest work under way began, in this process or in any that has written a lease. */
  async oldestSinceMs(): Promise<number> {
    let oldest = this.ownSinceMs();
    for await (const { key, modifiedMs } of this.storage.walk(LEASES_FOLDER)) {
      if (key === this.key || modifiedMs < Date.now() - LEASE_LIFE_MS) continue;
      const stated = /"sinceMs":(\d+)/.exec(new TextDecoder().decode(await this.storage.read(key)));
      if (stated) oldest = Math.min(oldest, Number(stated[1]));
    }
    return oldest;
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.holds.clear();
    await this.renew();
  }

  /** Returns when this process's oldest hold began. A set keeps its order, so that is the first one. */
  private ownSinceMs(): number {
    return this.holds.values().next().value?.sinceMs ?? Number.POSITIVE_INFINITY;
  }

  /** Writes or deletes our lease. Failures are ignored, since a reader may have no right to write. */
  private async renew(): Promise<void> {
    const [sinceMs, earlier] = [this.ownSinceMs(), this.writing];
    const isLong = sinceMs <= Date.now() - RENEW_MS;
    this.writing = undefined;
    if (isLong)
      this.writing = this.storage
        .replace(this.key, Buffer.from(JSON.stringify({ version: 1, sinceMs })))
        .catch(() => {});
    else await earlier?.then(() => this.storage.delete(this.key)).catch(() => {});
  }
}
