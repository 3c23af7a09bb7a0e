/** Verifies every page, even those that no query reads, so that damage is found while a backup still exists. */

import { crc32 } from '../../connectors/parquet/codecs.js';
import { hasCode, messageOf, ProteusError } from '../../src/errors.js';
import type { Pace } from '../../src/pace.js';
import type { Page } from '../../src/page.js';
import { areLive } from '../../src/snapshot.js';
import type { Writable } from '../parts.js';

const MS_PER_HOUR = 3_600_000;
const HOURS_PER_WEEK = 168;

/**
 * Checks each page once a week, in an hour that is chosen by a hash of its key. No progress has to be stored, because
 * the clock tells a restarted process which pages are due.
 */
export class Scrubber {
  private readonly store: Writable;
  private lastHour: number | undefined;

  constructor(store: Writable) {
    this.store = store;
  }

  /** Checks the pages of this hour, and of any hours since the last call. Throws if some are damaged. */
  async round(pace: Pace): Promise<void> {
    const hour = Math.floor(Date.now() / MS_PER_HOUR);
    const hoursDue = hour - (this.lastHour ?? hour - 1);
    const isDue = ({ key }: Page) => (hour - (crc32(Buffer.from(key)) % HOURS_PER_WEEK)) % HOURS_PER_WEEK < hoursDue;
    const damage: string[] = [];
    for (const page of (await this.store.log.refresh()).pages.filter(isDue)) {
      const message = await this.damageOf(page);
      if (message) damage.push(message);
      await pace();
    }
    this.lastHour = hour;
    if (damage.length > 0) throw new ProteusError('TABLE_DAMAGED', damage.join('\n'));
  }

  private async damageOf(page: Page): Promise<string | undefined> {
    try {
      await this.store.pages.withFiles([page], async () => {});
      return undefined;
    } catch (error) {
      if (!hasCode(error, 'TABLE_DAMAGED')) throw error;
      // The page may have been merged and vacuumed since the round began.
      return areLive([page], await this.store.log.refresh()) ? messageOf(error) : undefined;
    }
  }
}
