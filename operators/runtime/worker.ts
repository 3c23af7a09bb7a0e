/** The script of the threads that encode pages and build filters. */
import { messageOf } from '../../src/errors.js';
import { startKeepingShapes } from '../../src/filter/internal.js';
import { type Job, type JobResult, runJob } from './jobs.js';

/** A job's error is sent as a reply, so that the caller can tell it from a failure of the thread. */
export type JobReply = { readonly result: JobResult } | { readonly problem: string };

startKeepingShapes();

export default function answer(job: Job): Promise<JobReply> {
  return runJob(job).then(
    (result) => ({ result }),
    (error) => ({ problem: messageOf(error) }),
  );
}
