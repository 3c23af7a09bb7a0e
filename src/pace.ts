import { setImmediate, setTimeout } from 'node:timers/promises';
import { ProteusError } from './errors.js';

/** Awaited between the steps of long work. It lets other tasks run, and throws INTERRUPTED once the work should stop. */
export type Pace = () => Promise<void>;

/** A timer cannot sleep for less than this, so shorter rests are added up first. */
const REST_MS_MIN = 4;

/** Makes a pace that sleeps between steps, so that the work takes only `share` of the time. */
export function paceAt(share: number, signal?: AbortSignal): Pace {
  let resumedAt = performance.now();
  let owedMs = 0;
  return async () => {
    owedMs += (performance.now() - resumedAt) * (1 / share - 1);
    if (owedMs < REST_MS_MIN) await setImmediate();
    else {
      await setTimeout(owedMs, undefined, { signal }).catch(() => {});
      owedMs = 0;
    }
    if (signal?.aborted) throw new ProteusError('INTERRUPTED', 'Stopped before the end. What was finished stands.');
    resumedAt = performance.now();
  };
}
