/** The jobs that worker threads can run. */
import { type EncodedPage, encodePage, type PageJob } from '../../connectors/parquet/encode-page.js';
import type { Column } from '../../src/columns/column.js';
import type { FilterJob } from '../../src/indexes/kinds/kind.js';
import { kindFor } from '../../src/indexes/kinds/kinds.js';

export type Job = ({ readonly kind: 'filter' } & FilterJob) | ({ readonly kind: 'page' } & PageJob);

export interface JobResults {
  readonly filter: { readonly bytes: Uint8Array };
  readonly page: EncodedPage;
}

export type JobResult = JobResults[Job['kind']];

export async function runJob(job: Job): Promise<JobResult> {
  const columns = job.columns.map(withBuffer);
  if (job.kind === 'page') return encodePage({ ...job, columns });
  return { bytes: kindFor(columns.map(({ type }) => type)).build({ ...job, columns }) };
}

/** Makes the column's bytes a Buffer again, because a Buffer arrives in another thread as a plain Uint8Array. */
function withBuffer({ type, length, valid, words, bytes }: Column): Column {
  return { type, length, valid, words, bytes: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) };
}
