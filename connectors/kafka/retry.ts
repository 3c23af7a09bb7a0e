import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, messageOf } from '../../src/errors.js';

const FIRST_DELAY_MS = 100;
const DELAY_MS_MAX = 10_000;

export interface RetryOptions {
  readonly giveUpAfterMs: number;
  readonly onRetry?: (message: string, delayMs: number) => void;
  /** Called when the first task starts to fail, and when the last failing task recovers. */
  readonly onHealth?: (isHealthy: boolean) => void;
}

/** Exponential back-off, kept apart for each task so that one's success cannot hide another's outage. */
export class Retries {
  private readonly options: RetryOptions;
  private readonly outages = new Map<string, { readonly since: number; delayMs: number }>();
  /** Once one task gives up, all do. Otherwise an outer task would catch the error and start retrying afresh. */
  private hasGivenUp = false;

  constructor(options: RetryOptions) {
    this.options = options;
  }

  /** Waits until the task should be tried again. Throws the error if it is permanent, or the outage is too long. */
  async failed(task: string, error: unknown, signal: AbortSignal): Promise<void> {
    if (!hasCode(error, 'SOURCE_UNAVAILABLE', 'STORAGE_FAILED', 'POSITION_CONFLICT')) throw error;
    const outage = this.outages.get(task) ?? { since: performance.now(), delayMs: FIRST_DELAY_MS };
    this.hasGivenUp ||= performance.now() - outage.since >= this.options.giveUpAfterMs;
    if (this.hasGivenUp) throw error;
    if (this.outages.size === 0) this.options.onHealth?.(false);
    this.outages.set(task, outage);
    // Jitter keeps a group's members from all returning to a broker at once.
    const delayMs = Math.round(outage.delayMs * (0.75 + Math.random() / 4));
    outage.delayMs = Math.min(DELAY_MS_MAX, 2 * outage.delayMs);
    this.options.onRetry?.(messageOf(error), delayMs);
    await pause(delayMs, signal);
  }

  succeeded(task: string): void {
    if (this.outages.delete(task) && this.outages.size === 0) this.options.onHealth?.(true);
  }

  /** Repeats `attempt` until it works. Returns undefined if the signal aborts first. */
  async run<Result>(task: string, attempt: () => Promise<Result>, signal: AbortSignal): Promise<Result | undefined> {
    try {
      while (!signal.aborted) {
        try {
          return await unlessAborted(attempt(), signal);
        } catch (error) {
          await this.failed(task, error, signal);
        }
      }
      return undefined;
    } finally {
      this.succeeded(task);
    }
  }
}

/** Sleeps, but returns early and without an error if the signal aborts. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => {});
}

/** Returns the promise's value, or undefined as soon as the signal aborts. The promise's own work goes on. */
export function unlessAborted<Value>(promise: Promise<Value>, signal: AbortSignal): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = () => resolve(undefined);
    if (signal.aborted) giveUp();
    else signal.addEventListener('abort', giveUp, { once: true });
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', giveUp));
  });
}

/** Makes a controller that also aborts with its parent. Abort it when done, to remove its listener from the parent. */
export function childController(parent: AbortSignal | undefined): AbortController {
  const child = new AbortController();
  // Removes the limit on listeners. Each broker's fetch adds one, and Node would warn about more than ten.
  setMaxListeners(0, child.signal);
  const abort = () => child.abort();
  if (parent?.aborted) abort();
  else parent?.addEventListener('abort', abort, { once: true });
  child.signal.addEventListener('abort', () => parent?.removeEventListener('abort', abort), { once: true });
  return child;
}
