import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../src/errors.js';
import type { Job, JobResult, JobResults } from './jobs.js';
import type { JobReply, JobRequest } from './worker.js';

/** A thread keeps to one kind of job, since each must compile that code anew. The event loop decodes the input. */
const THREADS_MAX: Record<Job['kind'], number> = {
  page: 1,
  filter: Math.max(1, Math.min(3, availableParallelism() - 2)),
};
/** A job with less than these takes a millisecond or two, and is not worth a thread. */
const INLINE_ROWS_MAX = 2000;
const INLINE_SAMPLE_BYTES_MAX = 4096;
const INLINE_COLUMN_BYTES_MAX = 2 ** 18;
const IDLE_MS = 30_000;

interface Waiting {
  readonly job: Job;
  resolve(result: JobResult): void;
  reject(error: unknown): void;
}

interface Thread {
  readonly kind: Job['kind'];
  readonly worker: Worker;
  readonly waiting: Map<number, Waiting>;
}

/** Encodes pages and builds filters off the event loop, on threads that start on demand and never keep the process alive. */
export class Threads {
  private threads: Thread[] = [];
  private jobCount = 0;
  private idleTimer: ReturnType<typeof setTimeout> | undefined;
  /** As where a bundler has left the threads' script behind. Jobs then run on the event loop. */
  private isUnavailable = false;
  private readonly warn: (message: string) => void;

  constructor(warn: (message: string) => void) {
    this.warn = warn;
  }

  async run<Kind extends Job['kind']>(job: Job & { kind: Kind }): Promise<JobResults[Kind]> {
    return (await this.hand(job)) as JobResults[Kind];
  }

  /** Call it when no job is waiting. The next job starts a new thread. */
  async stop(): Promise<void> {
    clearTimeout(this.idleTimer);
    await Promise.all(this.threads.splice(0).map(({ worker }) => worker.terminate()));
  }

  private async hand(job: Job): Promise<JobResult> {
    const thread = isSmall(job) ? undefined : this.leastBusy(job.kind);
    if (!thread) return (await import('./jobs.js')).runJob(job);
    clearTimeout(this.idleTimer);
    const id = this.jobCount++;
    return new Promise((resolve, reject) => {
      thread.worker.postMessage({ id, job } satisfies JobRequest);
      thread.worker.ref();
      thread.waiting.set(id, { job, resolve, reject });
    });
  }

  private leastBusy(kind: Job['kind']): Thread | undefined {
    const able = this.threads.filter((thread) => thread.kind === kind).sort((a, b) => a.waiting.size - b.waiting.size);
    const mayStart = !this.isUnavailable && able.length < THREADS_MAX[kind];
    return mayStart && able[0]?.waiting.size !== 0 ? (this.start(kind) ?? able[0]) : able[0];
  }

  private start(kind: Job['kind']): Thread | undefined {
    try {
      // The caller's flags, such as --input-type, may not suit a worker.
      const worker = new Worker(createRequire(import.meta.url).resolve('#worker'), { execArgv: [] });
      const thread: Thread = { kind, worker, waiting: new Map() };
      worker
        .on('message', (reply: JobReply) => this.settle(thread, reply))
        .on('error', (error) => this.giveUp(thread, error));
      worker.on('exit', () => thread.waiting.size > 0 && this.giveUp(thread, 'it exited'));
      this.threads.push(thread);
      return thread;
    } catch (error) {
      this.startNoMore(error);
      return undefined;
    }
  }

  private settle({ worker, waiting }: Thread, reply: JobReply): void {
    const asker = waiting.get(reply.id);
    waiting.delete(reply.id);
    if ('problem' in reply) asker?.reject(new Error(reply.problem));
    else asker?.resolve(reply.result);
    if (waiting.size === 0) worker.unref();
    if (this.threads.every((thread) => thread.waiting.size === 0))
      this.idleTimer = setTimeout(() => this.stop(), IDLE_MS).unref();
  }

  private startNoMore(cause: unknown): void {
    if (!this.isUnavailable)
      this.warn(
        `A worker thread failed: ${messageOf(cause).split('\n')[0]}. Its work now runs on the main thread, which is slower and holds up queries. If the program is bundled, leave proteus-pages out of the bundle; otherwise restart it.`,
      );
    this.isUnavailable = true;
  }

  private giveUp(failed: Thread, cause: unknown): void {
    this.startNoMore(cause);
    this.threads = this.threads.filter((thread) => thread !== failed);
    for (const { job, resolve, reject } of failed.waiting.values()) this.hand(job).then(resolve, reject);
    failed.waiting.clear();
  }
}

function isSmall(job: Job): boolean {
  const byteCount = job.columns.reduce((sum, { words, bytes }) => sum + words.byteLength + bytes.length, 0);
  const isSampleSmall = job.kind !== 'filter' || job.sample.length <= INLINE_SAMPLE_BYTES_MAX;
  return job.columns[0].length <= INLINE_ROWS_MAX && byteCount <= INLINE_COLUMN_BYTES_MAX && isSampleSmall;
}
