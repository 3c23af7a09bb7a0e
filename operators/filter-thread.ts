import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { type FilterJob, runFilterJob } from '../src/indexes/filter-job.js';
import type { FilterReply } from './filter-worker.js';

/** A job with fewer rows and sample bytes than these takes about a millisecond, and is not worth a thread. */
const INLINE_ROWS_MAX = 2000;
const INLINE_SAMPLE_BYTES_MAX = 4096;
const IDLE_MS = 30_000;

interface Waiting {
  readonly job: FilterJob;
  resolve(bytes: Uint8Array): void;
  reject(error: unknown): void;
}

/** Builds filters off the event loop, on a thread that starts on demand and never keeps the process alive. */
export class FilterThread {
  /** All filters built so far, and the time that took. */
  readonly totals = { count: 0, ms: 0 };
  private worker: Worker | undefined;
  private readonly waiting: Waiting[] = [];
  private idleTimer: ReturnType<typeof setTimeout> | undefined;
  /** As where a bundler has left the worker's script behind. Filters are then built on the event loop. */
  private isUnavailable = false;

  async run(job: FilterJob): Promise<Uint8Array> {
    const isSmall = job.columns[0].length <= INLINE_ROWS_MAX && job.sample.length <= INLINE_SAMPLE_BYTES_MAX;
    const worker = isSmall ? undefined : this.start();
    if (!worker) return this.runHere(job);
    clearTimeout(this.idleTimer);
    worker.ref();
    return new Promise((resolve, reject) => {
      worker.postMessage(job);
      this.waiting.push({ job, resolve, reject });
    });
  }

  /** Call it when no job is waiting. The next job starts a new thread. */
  async stop(): Promise<void> {
    clearTimeout(this.idleTimer);
    const { worker } = this;
    this.worker = undefined;
    await worker?.terminate();
  }

  private runHere(job: FilterJob): Uint8Array {
    const startedAt = performance.now();
    const bytes = runFilterJob(job);
    this.count(performance.now() - startedAt);
    return bytes;
  }

  private start(): Worker | undefined {
    if (this.worker || this.isUnavailable) return this.worker;
    try {
      // The caller's flags, such as --input-type, may not suit a worker.
      this.worker = new Worker(createRequire(import.meta.url).resolve('#filter-worker'), { execArgv: [] });
      this.worker.on('message', (reply: FilterReply) => this.settle(reply)).on('error', () => this.giveUp());
    } catch {
      this.giveUp();
    }
    return this.worker;
  }

  private settle(reply: FilterReply): void {
    const first = this.waiting.shift();
    if ('problem' in reply) first?.reject(new Error(reply.problem));
    else {
      this.count(reply.ms);
      first?.resolve(reply.bytes);
    }
    if (this.waiting.length > 0) return;
    this.worker?.unref();
    this.idleTimer = setTimeout(() => this.stop(), IDLE_MS).unref();
  }

  private giveUp(): void {
    this.isUnavailable = true;
    this.worker = undefined;
    for (const { job, resolve, reject } of this.waiting.splice(0)) this.run(job).then(resolve, reject);
  }

  private count(ms: number): void {
    this.totals.count++;
    this.totals.ms += ms;
  }
}
