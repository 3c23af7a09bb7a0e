import { indexLake } from '../../../operators/index-lake/index-lake.js';
import { openSite } from '../../../operators/store.js';
import { counted, grouped } from '../../console/amounts.js';
import { type Progress, withProgress } from '../progress.js';
import { durationText, tell } from '../terminal.js';
import { onWarning } from '../with-table.js';

interface IndexFlags {
  readonly index?: readonly string[];
  readonly name?: string;
  readonly into?: string;
}

export async function indexFiles(location: string, { index, name, into }: IndexFlags): Promise<void> {
  const startedAt = performance.now();
  let progress: Progress = { share: 0, detail: 'finding the files and their columns' };
  const onProgress = (done: number, total: number) => {
    progress = { share: done / total, detail: `${grouped(done)} of ${counted(total, 'file')}` };
  };
  const site = await openSite(location, { onWarning });
  const indexes = index?.map((columns) => columns.split(','));
  const { table, home, schema, filesRead, filesTotal } = await withProgress(
    'indexing',
    () => progress,
    () => indexLake(site, { indexes, name, into, onProgress }),
  ).finally(() => site.release());

  const labels = schema.indexes.map(({ label }) => `(${label})`).join(', ');
  tell(
    `Read ${grouped(filesRead)} of ${counted(filesTotal, 'file')} (${durationText(performance.now() - startedAt)}).`,
  );
  tell(
    labels
      ? `Filters on ${labels} are in ${home}.`
      : `Only min/max will skip files. For filters, give --index one of: ${schema.columns.map((column) => column.name).join(', ')}.`,
  );
  tell(`Try: proteus query ${table} 'FROM ${schema.definition.name} LIMIT 5' --stats`);
}
