/**
 * Each call into DuckDB occupies a thread of Node's pool until it returns. The same pool, of four threads by default,
 * does all file I/O, DNS lookups and compression of the process, so slow statements could stop the host program and our
 * own ingest. The pool cannot grow once it has started.
 *
 * So DuckDB gets all threads but one, and slow statements all but two. Nobody knows beforehand that a statement is
 * slow. Any call may therefore take the last thread, and a statement that is still running on it after `SLOW_MS` is
 * evicted: it is interrupted, and its caller starts it again among the slow ones.
 *
 * A thread is held only while DuckDB works, never while a stream waits for its reader, so waiting cannot deadlock.
 *
 * We do not use DuckDB's pending results, though they need no such thread. They plan on the event loop, and a quick
 * statement would wait for DuckDB's own threads, which finish each task before they take the next.
 */

const NODE_THREADS_DEFAULT = 4;
const NODE_THREADS_MAX = 1024;
const SLOW_MS = 100;

export const THREADS_KEPT_FROM_SLOW_CALLS = 2;

export function nodeThreadCount(): number {
  const wanted = Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? `${NODE_THREADS_DEFAULT}`, 10);
  return wanted > 0 ? Math.min(wanted, NODE_THREADS_MAX) : 1;
}

export interface Claim {
  /** The call is known to be slow. It waits for one of the threads that slow calls may have, and is never evicted. */
  readonly isSlow?: boolean;
  /** Called to make the call end soon. A call without this is never evicted. */
  readonly evict?: () => void;
  /** Ends the wait for a thread, with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

interface Holder {
  readonly claim: Claim;
  readonly startedAt: number;
}

interface Waiter {
  readonly claim: Claim;
  readonly start: (holder: Holder) => void;
}

/** Decides which calls may occupy a thread. */
export class ThreadShare {
  private readonly callsMax: number;
  private readonly slowCallsMax: number;
  /** The calls that hold a thread, and those that wait for one. Both sets are in order of arrival. */
  private readonly holders = new Set<Holder>();
  private readonly waiters = new Set<Waiter>();
  private evictionTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(threadCount: number) {
    this.callsMax = Math.max(1, threadCount - 1);
    this.slowCallsMax = Math.max(1, threadCount - THREADS_KEPT_FROM_SLOW_CALLS);
  }

  async run<Result>(call: () => Promise<Result>, claim: Claim = {}): Promise<Result> {
    const holder = this.hasRoomFor(claim) ? this.admit(claim) : await this.wait(claim);
    try {
      return await call();
    } finally {
      this.release(holder);
    }
  }

  private hasRoomFor({ isSlow }: Claim): boolean {
    if (this.holders.size >= this.callsMax) return false;
    if (!isSlow) return true;
    const slowSince = performance.now() - SLOW_MS;
    const slow = [...this.holders].filter(({ claim, startedAt }) => claim.isSlow || startedAt <= slowSince);
    return slow.length < this.slowCallsMax;
  }

  private admit(claim: Claim): Holder {
    const holder = { claim, startedAt: performance.now() };
    this.holders.add(holder);
    // Any release clears the timer. So when it fires, all threads have been held by the same calls for `SLOW_MS`.
    if (this.holders.size > this.slowCallsMax) this.evictionTimer = setTimeout(() => this.evictNewest(), SLOW_MS + 2);
    return holder;
  }

  /** The newest call has the least work to lose. */
  private evictNewest(): void {
    [...this.holders].findLast(({ claim }) => !claim.isSlow)?.claim.evict?.();
  }

  private release(holder: Holder): void {
    clearTimeout(this.evictionTimer);
    this.holders.delete(holder);
    for (const waiter of this.waiters) {
      if (this.holders.size >= this.callsMax) return;
      if (this.hasRoomFor(waiter.claim) && this.waiters.delete(waiter)) waiter.start(this.admit(waiter.claim));
    }
  }

  private wait(claim: Claim): Promise<Holder> {
    const { signal } = claim;
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abandon = () => this.waiters.delete(waiter) && reject(signal?.reason);
      const start = (holder: Holder) => {
        signal?.removeEventListener('abort', abandon);
        resolve(holder);
      };
      const waiter = { claim, start };
      signal?.addEventListener('abort', abandon);
      this.waiters.add(waiter);
    });
  }
}

/** The whole process shares this, as it shares Node's pool. */
export const threadShare = new ThreadShare(nodeThreadCount());
