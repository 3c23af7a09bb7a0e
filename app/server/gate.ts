import { Refusal } from './failures.js';

export interface GateLimits {
  readonly runningMax: number;
  readonly waitingMax: number;
  readonly waitMsMax: number;
}

/** Lets a few tasks run and a few more wait their turn, and refuses the rest at once. */
export class Gate {
  private readonly noun: string;
  private readonly limits: GateLimits;
  /** The functions that admit the waiting tasks, in order of arrival. */
  private readonly waiters = new Set<() => void>();
  private runningCount = 0;
  private isAdmitting = false;

  constructor(noun: string, limits: GateLimits) {
    this.noun = noun;
    this.limits = limits;
  }

  get running(): number {
    return this.runningCount;
  }

  get waiting(): number {
    return this.waiters.size;
  }

  /** Runs a task in its turn. The signal cancels only the wait: a task counts as running until it has ended. */
  async run<Result>(task: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    signal?.throwIfAborted();
    if (this.runningCount < this.limits.runningMax && this.waiters.size === 0) this.runningCount++;
    else await this.turn(signal);
    try {
      return await task();
    } finally {
      this.runningCount--;
      this.admitSoon();
    }
  }

  /**
   * Admits one waiting task in each turn of the event loop. Storing a batch of events takes dozens of turns, and would
   * be very slow if many queries were planned in each.
   */
  private admitSoon(): void {
    if (this.isAdmitting || this.waiters.size === 0) return;
    this.isAdmitting = true;
    setImmediate(() => {
      this.isAdmitting = false;
      const [next] = this.waiters;
      if (!next || this.runningCount >= this.limits.runningMax) return;
      this.runningCount++;
      next();
      this.admitSoon();
    });
  }

  private turn(signal: AbortSignal | undefined): Promise<void> {
    if (this.waiters.size >= this.limits.waitingMax) throw this.busy();
    return new Promise((resolve, reject) => {
      const leave = (settle: () => void) => {
        this.waiters.delete(enter);
        clearTimeout(timer);
        signal?.removeEventListener('abort', abandon);
        settle();
      };
      const enter = () => leave(resolve);
      const abandon = () => leave(() => reject(signal?.aborted ? signal.reason : this.busy()));
      const timer = setTimeout(abandon, this.limits.waitMsMax);
      signal?.addEventListener('abort', abandon);
      this.waiters.add(enter);
    });
  }

  private busy(): Refusal {
    const load = `${this.running} running and ${this.waiting} waiting`;
    return new Refusal('BUSY', `The server has too many ${this.noun}: ${load}. Try again shortly.`);
  }
}
