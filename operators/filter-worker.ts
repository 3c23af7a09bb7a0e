// The script of the thread that builds filters. It answers each job in turn.
import { parentPort } from 'node:worker_threads';
import { messageOf } from '../src/errors.js';
import { type FilterJob, runFilterJob } from '../src/indexes/filter-job.js';

export type FilterReply = { readonly bytes: Uint8Array; readonly ms: number } | { readonly problem: string };

parentPort?.on('message', (job: FilterJob) => {
  const startedAt = performance.now();
  let reply: FilterReply;
  try {
    reply = { bytes: runFilterJob(job), ms: performance.now() - startedAt };
  } catch (error) {
    reply = { problem: messageOf(error) };
  }
  parentPort?.postMessage(reply);
});
