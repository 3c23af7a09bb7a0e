import { setImmediate, setTimeout } from 'node:timers/promises';
import { ProteusError } from './errors.js';

/** Awaited between the steps of long work. It lets other tasks run, and throws INTERRUPTED once the work should stop. */
export type Pace = () => Promise<void>;

/** Resting for less than this is put off, as a timer cannot do it. */
const REST_MS_MIN = 4;

/** Rests long enough that the steps take only `share` of the time. */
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
