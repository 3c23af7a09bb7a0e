// The script of the threads that encode pages and build filters.

import { parentPort } from 'node:worker_threads';
import { messageOf } from '../../src/errors.js';
import { startKeepingShapes } from '../../src/filter/internal.js';
import { type Job, type JobResult, runJob } from './jobs.js';

export interface JobRequest {
  readonly id: number;
  readonly job: Job;
}

export type JobReply = { readonly id: number } & ({ readonly result: JobResult } | { readonly problem: string });

startKeepingShapes();
parentPort?.on('message', async ({ id, job }: JobRequest) => {
  const outcome = await runJob(job).then(
    (result) => ({ result }),
    (error) => ({ problem: messageOf(error) }),
  );
  parentPort?.postMessage({ id, ...outcome } satisfies JobReply);
});
