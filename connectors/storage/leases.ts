/** Tells vacuum of work that has been running for long: see docs/formats/upkeep.md. */
import { randomUUID } from 'node:crypto';
import type { Storage } from '../../src/storage.js';

export const LEASES_FOLDER = '_proteus/leases';

/** Shorter work never writes a lease: the grace period covers it. */
const RENEW_MS = 30_000;
/** A lease that is not renewed for this long is a dead process's. */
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

  /** Until the returned function is called, vacuum leaves whatever is removed or written from now on. */
  hold(): () => void {
    const hold = { sinceMs: Date.now() };
    this.holds.add(hold);
    this.timer ??= setInterval(() => this.renew(), RENEW_MS).unref();
    return () => this.holds.delete(hold);
  }

  /** The start of the oldest work under way in any process, as far as it has said so. */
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

  /** A set keeps its order, so the first is the oldest. */
  private ownSinceMs(): number {
    return this.holds.values().next().value?.sinceMs ?? Number.POSITIVE_INFINITY;
  }

  /** A reader may have no right to write. The grace period is then all that protects it. */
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
